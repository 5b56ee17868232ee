"""From a method in one file to LaTeX that compiles."""

import re
import shutil

import numpy as np
import pandas as pd
import pytest
from support import editing, run, run_steps, unavailable
from walkthroughs import follow

from quakemill.evaluation.pick_errors import pick_error_tables
from quakemill.files import read_json
from quakemill.models.registry import built_in_names, find_architecture
from quakemill.paper import citations
from quakemill.paper.latex import as_latex

NAMES = ["[a]_b & 5% $x^2$ #1 {~} \\input{/etc/passwd}", "*Mühle--İzmir ``q'' <|>", 'Ñ"ø 地震\n\nend']


@pytest.fixture
def latex():
    if not shutil.which("pdflatex"):
        unavailable("no pdflatex on PATH")


def compiled(folder, name="paper"):
    for command in ("pdflatex -halt-on-error", "bibtex", "pdflatex -halt-on-error", "pdflatex -halt-on-error"):
        output = run(f"{command} {name}", folder)
        assert "Warning--" not in output
    assert "undefined" not in output
    return output


@pytest.mark.thorough
def test_the_walkthrough_from_a_method_to_a_paper(latex, simulated, tmp_path):
    def shrink(study):
        with editing(study) as params:
            params["monitoring"]["training"]["epochs"] = 2
            params["monitoring"]["models"]["focal_picker"]["tune"].update(trials=6, epochs=1)
            params["evaluation"] = {"bootstrap": 50}

    (tmp_path / "mine").symlink_to(simulated)
    paper = follow("first-paper", tmp_path, shrink)
    results = paper.parent
    search = read_json(results / "tuning/focal_picker/best/best.json")
    assert all(0 <= error <= 1 for trial in search["trials"] for error in trial["dev_pick_error"])
    base, variant = (read_json(results / f"runs/{name}/seed-2/run.json") for name in ("focal_picker", "cross_entropy"))
    assert base["options"]["gamma"] == search["values"]["gamma"] and variant["options"] == base["options"] | {
        "gamma": 0
    }

    board, ablation = (pd.read_csv(results / f"{name}.csv") for name in ("leaderboard", "ablation"))
    assert board.set_index("model").loc[["phasenet", "focal_picker"], "seeds"].tolist() == [3, 3]
    assert set(board["comparisons"]) == {board["p_holm"].count() + ablation["p_holm"].count()}
    phases = (paper / "tables/phases.tex").read_text()
    assert r"focal\_picker & P & " + f"{board.set_index('model').at['focal_picker', 'p_f1']:.3f}" in phases
    assert r"\toprule" in phases and "Simulated data" in phases
    assert {"importances-focal_picker", "variants", "picks-by-station"} <= {
        path.stem for path in paper.glob("tables/*")
    }
    methods, entries = (paper / "methods.tex").read_text(), citations.entries_in((paper / "references.bib").read_text())
    assert f"gamma = {search['values']['gamma']:.3g}" in methods and "3 seeds for at most 2 epochs" in methods
    assert {"lin2017focal", "zhu2019phasenet", "holm1979", "akiba2019optuna"} <= entries.keys()
    assert "gu2023mamba" not in entries

    images = list(results.glob("figures/*.png"))
    assert {"pick_precision_recall", "pick_breakdown", "pick_stations", "pick_misses"} <= {path.stem for path in images}
    for image in images:
        width = re.search(r'width="([\d.]+)pt"', image.with_suffix(".svg").read_text())[1]
        assert round(float(width) / 72 * 25.4) in (85, 175) and b"/Type3" not in image.with_suffix(".pdf").read_bytes()

    from mlflow import MlflowClient

    client = MlflowClient(f"sqlite:///{tmp_path}/study/mlflow.db")
    runs = client.search_runs([client.get_experiment_by_name("monitoring").experiment_id], "tags.role = 'variant'")
    assert "epoch/train_loss_focal_p" in runs[0].data.metrics


def test_each_figure_has_its_data_and_the_main_study_compiles(latex, finished, tmp_path):
    figures = finished / "results/figures"
    for image in figures.glob("*.png"):
        assert len(pd.read_csv(image.with_suffix(".csv"))), image.name
    drawn = pd.read_csv(figures / "leaderboard.csv").query("kind == 'point'")
    board = pd.read_csv(finished / "results/leaderboard.csv")
    assert drawn["name"].tolist() == board["model"].tolist() and np.allclose(drawn["x"], board["mae"], atol=1e-5)
    for name in ("figures", "paper"):
        shutil.copytree(finished / "results" / name, tmp_path / name)
    assert "Output written" in compiled(tmp_path / "paper")


def test_names_stay_text_and_every_reference_compiles(latex, tmp_path):
    shutil.copy(citations.LIBRARY, tmp_path)
    rows = "".join(rf"{as_latex(name)} & 1 \\" for name in NAMES)
    body = rf"\begin{{tabular}}{{ll}}{rows}\end{{tabular}}"
    body += r"\nocite{*}\bibliographystyle{plain}\bibliography{references}"
    (tmp_path / "names.tex").write_text(rf"\documentclass{{article}}\begin{{document}}{body}\end{{document}}")
    assert "passwd" not in compiled(tmp_path, "names")
    assert as_latex("Mühle--地") == r"M\"{u}hle-{}-{[}U+5730]"


def test_every_built_in_network_has_its_references():
    known = citations.entries_in(citations.LIBRARY.read_text())
    assert {*citations.DATA_SETS.values()}.union(*citations.ARCHITECTURES.values()) <= known.keys()
    for name in built_in_names():
        assert citations.Bibliography().cite_model({"architecture": name, "options": {}}), find_architecture(name)
    keys = [citations.data_set_keys(*given) for given in (("OBST2024", True), ("OBS", True), ("observed", False))]
    assert keys == [["niksejel2024obstransformer"], ["bornstein2023pickblue"], []]


def test_the_tables_of_why_a_picker_fails():
    """Record a is picked well, b is 0.3 s late and has a false pick, c is missed, and n is noise with a pick."""
    names = {"record": list("abcn"), "event": ["a", "b", "c", ""], "station": list("XXYY")}
    picks = pd.DataFrame(names).assign(is_noise=[False] * 3 + [True], P_label=[500, 500, 500, np.nan], P_threshold=0.5)
    picks["P_samples"], picks["P_probabilities"] = [[505], [530, 900], [500], [100]], [[0.9], [0.6, 0.7], [0.2], [0.8]]
    picks = picks.assign(S_label=np.nan, S_threshold=0.5, S_samples=[[]] * 4, S_probabilities=[[]] * 4)
    records = pd.DataFrame(names).assign(snr_db=[10, 20, 30, np.nan], distance_km=np.nan, magnitude=1.0)
    curves, breakdown, failures = pick_error_tables({"m": picks}, records).values()
    at = curves.set_index("threshold")[["precision", "recall"]]
    assert at.loc[0.5].tolist() == [1 / 3, 1 / 3] and at.loc[0.2].tolist() == [1 / 2, 2 / 3]
    stations = breakdown[breakdown["by"] == "station"].set_index("group")
    assert stations["recall"].tolist() == [0.5, 0] and stations.at["X", "residual_mean_s"] == pytest.approx(0.175)
    assert set(breakdown["by"]) == {"snr_db", "magnitude", "station"}
    assert failures[["kind", "record"]].to_numpy().tolist() == [["miss", "c"], ["false pick", "n"], ["false pick", "b"]]


def test_each_fold_of_a_classifier_has_a_search_of_its_own(study):
    with editing(study) as params:
        search = {"trials": 2, "epochs": 1, "space": {"learning_rate": {"low": 0.001, "high": 0.1}}}
        params["classification"].update(folds=2, dev=0.3, models={"lstm_fcn": {"tune": search}})
    steps = ("data", "tune", "train", "baseline", "evaluate", "compare", "report", "paper")
    run_steps(study, *(f"classification/{step}" for step in steps))
    results = study / "results/classification"
    for fold in range(2):
        search = read_json(results / f"tuning/lstm_fcn-fold-{fold}/best/best.json")
        assert search["trials"][0]["measure"] == "dev_class_error"
        assert read_json(results / f"runs/lstm_fcn/seed-0-fold-{fold}/run.json")["tuned"] == search["values"]
    assert (results / "figures/search_lstm_fcn-fold-1.png").exists()
    assert "dealt into 2 folds" in (results / "paper/methods.tex").read_text()
