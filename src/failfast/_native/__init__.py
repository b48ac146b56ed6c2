"""C++ kernels, compiled from src/native."""
