"""Rehearse the `stead` preset on one machine: `python scripts/rehearse.py FOLDER`, as root.

All four studies go through `scripts/local-slurm`, on simulated records that lie where the download would. Only
epochs, trials and counts are cut. One training is killed, and runs out of time more often than `retries` allows.
Run it again with the same folder to go on after a break.
"""

import argparse
import os
import re
import subprocess
import sys
import time
from pathlib import Path

from ruamel.yaml import YAML

SLURM = Path(__file__).with_name("local-slurm")
STUDIES = ("monitoring", "classification", "augmentation")
VICTIM = "magnet"
MISHAPS = ("killed", "timed out", "timed out", "timed out")
# The options only shorten the waits between the plugin's looks at the queue.
SNAKEMAKE = ["snakemake", "--profile", "slurm", "--slurm-init-seconds-before-status-checks", "3"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--records", type=int, default=50_000)
    arguments = parser.parse_args()
    folder = arguments.folder.resolve()
    study = folder / "study"
    os.environ["SEISBENCH_CACHE_ROOT"] = str(folder / "cache")
    os.environ |= {"HF_HUB_CACHE": str(folder / "hub"), "HF_HUB_OFFLINE": "1"}
    os.environ["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    os.environ.setdefault("LOCAL_SLURM_CPUS", "6")  # the preset's `compute.threads`

    make_data(folder / "cache/datasets/stead", arguments.records)
    if not study.exists():
        subprocess.run(["quakemill", "init", study, "--preset", "stead"], check=True)
        cut_budget(study / "params.yaml")
    make_pretrained(folder / "hub", study / "params.yaml")
    subprocess.run([SLURM, "start"], check=True)
    try:
        subprocess.run(["quakemill", "check"], cwd=study, check=True)
        subprocess.run([*SNAKEMAKE, "check"], cwd=study, check=True)
        run_with_mishaps(study)
    finally:
        subprocess.run([SLURM, "stop"], check=True)
    for report in (study / "results" / name / "report.html" for name in ("", *STUDIES)):
        if "did not finish" in report.read_text():
            sys.exit(f"{report}: is incomplete.")
        print(report)


def make_data(folder: Path, records: int) -> None:
    from simulated_stead import write_simulated_stead  # after SEISBENCH_CACHE_ROOT is set

    from quakemill.files import new_folder

    if not folder.exists():
        with new_folder(folder) as staging:
            write_simulated_stead(staging, records)


def make_pretrained(cache: Path, params: Path) -> None:
    """Random weights, where the hub's client would put the preset's ViT."""
    from safetensors.torch import save_file

    from quakemill import create_model

    source = YAML().load(params)["classification"]["models"]["cnn_vit"]["options"]["pretrained"]
    folder, commit = cache / f"models--{source.removeprefix('hf:').replace('/', '--')}", "0" * 40
    for part in ("refs", f"snapshots/{commit}"):
        (folder / part).mkdir(parents=True, exist_ok=True)
    (folder / "refs/main").write_text(commit)
    save_file(create_model("cnn_vit").state_dict(), folder / "snapshots" / commit / "model.safetensors")


def cut_budget(path: Path) -> None:
    yaml = YAML()
    params = yaml.load(path)
    short = {"epochs": 1, "events": 100}
    params["also_run"], params["seeds"] = list(STUDIES), [0]
    params["training"].update(short)
    params["models"][VICTIM]["training"] = {"epochs": 12, "events": 1000}
    for model in (model for model in params["models"].values() if "tune" in model):
        model["tune"].update(trials=2, epochs=1)
    params["monitoring"]["training"].update(short)
    params["classification"]["training"] = dict(short)
    params["augmentation"]["generator"]["training"].update(epochs=1, events=16)
    params["augmentation"]["model"]["training"].update(short)
    params["augmentation"].update(count=16, sampling_steps=4)
    params["evaluation"]["early_warning_s"] = [3]
    params["compute"]["allow_cpu"] = True
    yaml.dump(params, path)


def run_with_mishaps(study: Path) -> None:
    log = study / f"logs/train/{VICTIM}/seed-0.log"
    pending = [] if (study / f"results/runs/{VICTIM}/seed-0").exists() else list(MISHAPS)
    hit: set[str] = set()
    with subprocess.Popen(SNAKEMAKE, cwd=study) as snakemake:
        while snakemake.poll() is None:
            time.sleep(1)
            job = running_victim(study) if pending else None
            if job and job not in hit and finished_an_epoch(log, attempt=len(hit) + 1):
                hit.add(job)
                mishap = pending.pop(0)
                print(f"Rehearsal: job {job} is {mishap}.", flush=True)
                kill = ["scancel", "--full", "--signal=KILL", job]
                time_out = ["scontrol", "update", f"JobId={job}", "EndTime=now+2"]
                subprocess.run(kill if mishap == "killed" else time_out, check=True)
    if snakemake.returncode or pending:
        sys.exit(f"Snakemake ended with {snakemake.returncode}, and {len(pending)} mishaps never happened.")
    print(subprocess.check_output(["squeue", "--states=CA,F,TO", "--format=%i %T %l %m %k"], text=True))


def running_victim(study: Path) -> str | None:
    queue = subprocess.check_output(["squeue", "--noheader", "--states=R", "--format=%i %k %Z"], text=True)
    match = re.search(rf"(?m)^(\d+) rule_train_network_wildcards_+{VICTIM}_0 {re.escape(str(study))}$", queue)
    return match[1] if match else None


def finished_an_epoch(log: Path, attempt: int) -> bool:
    attempts = log.read_text().split("--- ")[1:] if log.exists() else []
    return len(attempts) >= attempt and "train loss" in attempts[-1]


if __name__ == "__main__":
    main()
