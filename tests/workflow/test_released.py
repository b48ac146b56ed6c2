"""A study folder that the first release began."""

import os
import re
import shutil

import yaml

from failfast.study._bundle import init_study
from failfast.study._study import Study
from studies import TESTS, run

CONFIG = {
    "rates": [1e-3],
    "systems": ["rs3-circuit", {"source": "bb6-bitflip", "decoder": "relay", "fit": {"ansatz": 3}}],
    "sampling": {"shards": 2, "shots": 4000, "effort": 10},
    "minweight": {"batches": 2, "effort": 20, "trials": 1000, "decodes": 1000},
    "splitting": {"seeds": 2, "repeats": 1, "max_decodes": 2000},
}
"""That of formats/1.zip."""


def test_it_resumes_and_redoes_no_finished_job(tmp_path):
    init_study(tmp_path)
    (tmp_path / "config/config.yaml").write_text(yaml.safe_dump(CONFIG))
    shutil.unpack_archive(TESTS / "store/formats/1.zip", tmp_path / "results")
    work = tmp_path / "results/work"
    # An archive keeps no times, and the run stopped before one shard and what follows it.
    for path in work.rglob("*.zip"):
        os.utime(path, (1e9, 1e9))
    study = Study.open(tmp_path / "results")
    case = study.cases[0]
    missing = [case.jobs("shard")[1], *case.jobs("counts")]
    for job in missing:
        study.job_file(job).unlink()
    before = {path: path.stat().st_mtime for path in work.rglob("*.zip")}
    output = run(tmp_path, "snakemake", "--cores", 1, "sample", "onset", "split")
    ran = re.findall(r"^Finished jobid: \d+ \(Rule: (\S+)\)", output, re.MULTILINE)
    assert ran == ["sample_shard", "merge_counts", "sample"]
    assert before == {path: path.stat().st_mtime for path in before}
    assert all(map(study.has, missing))
