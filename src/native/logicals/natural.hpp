// Natural numbers of any size: expanded counts pass 2^128.
#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

namespace failfast {

class Natural {
public:
    void assign(std::uint64_t value) { limbs_.assign(value ? 1 : 0, value); }

    // Adds `other` times `factor` times 2^(64 shift).
    void add(const Natural& other, std::uint64_t factor = 1, std::size_t shift = 0) {
        if (!factor) return;
        Wide carry = 0;
        for (std::size_t i = 0; i < other.limbs_.size() || carry; ++i) {
            if (limbs_.size() <= i + shift) limbs_.resize(i + shift + 1);
            if (i < other.limbs_.size()) carry += Wide{other.limbs_[i]} * factor;
            carry += limbs_[i + shift];
            limbs_[i + shift] = static_cast<std::uint64_t>(carry);
            carry >>= 64;
        }
    }

    void add_product(const Natural& a, const Natural& b) {
        for (std::size_t i = 0; i < b.limbs_.size(); ++i) add(a, b.limbs_[i], i);
    }

    // `factor` must not be zero.
    void multiply(std::uint64_t factor) {
        Wide carry = 0;
        for (std::uint64_t& limb : limbs_) {
            carry += Wide{limb} * factor;
            limb = static_cast<std::uint64_t>(carry);
            carry >>= 64;
        }
        if (carry) limbs_.push_back(static_cast<std::uint64_t>(carry));
    }

    bool operator<(const Natural& other) const {
        if (limbs_.size() != other.limbs_.size()) return limbs_.size() < other.limbs_.size();
        return std::lexicographical_compare(limbs_.rbegin(), limbs_.rend(), other.limbs_.rbegin(),
                                            other.limbs_.rend());
    }

    // Lowest first, and the last is not zero.
    const std::vector<std::uint64_t>& limbs() const { return limbs_; }

private:
    using Wide = unsigned __int128;
    std::vector<std::uint64_t> limbs_;
};

}  // namespace failfast
