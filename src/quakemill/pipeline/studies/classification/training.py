"""Train one classifier or baseline, or try one setting."""

from functools import partial

from quakemill.data.store import Store
from quakemill.evaluation.classes import class_error
from quakemill.evaluation.runs import DEV_CLASSES
from quakemill.files import digest
from quakemill.layout import STORE
from quakemill.models.storage import Estimator
from quakemill.pipeline.engine.runner import Context
from quakemill.pipeline.steps.train import fit_entry, save_run
from quakemill.pipeline.steps.tune import run_trial
from quakemill.pipeline.studies.classification.labels import class_windows, settings_of_labels, table_digest
from quakemill.pipeline.studies.classification.windows import ClassWindows, predict_classes


def train(context: Context) -> None:
    store, fold = Store(context.plan.root / STORE), context.job.fold
    windows = class_windows(context, store, fold)
    fitted = fit_entry(context, windows, classes=len(windows.classes))
    known = {"label": settings_of_labels(context).label, "classes": windows.classes}
    fitted.model.card = fitted.model.card.model_copy(update=known)
    dev = predict_classes(fitted.model, windows, windows.usable("dev"))
    dev.to_parquet(context.out / DEV_CLASSES, index=False)
    fingerprint = digest([store.fingerprint, windows.window.samples, table_digest(dev[["record", "label"]])])
    facts = {"dev_mae": None, "dev_class_error": class_error(dev), "dev_fingerprint": fingerprint}
    save_run(context, store, fitted, facts | ({} if fold is None else {"fold": fold}))


def trial(context: Context) -> str:
    windows = class_windows(context, Store(context.plan.root / STORE), context.job.fold)
    return run_trial(context, windows, {"dev_class_error": partial(_dev_error, windows)}, classes=len(windows.classes))


def _dev_error(windows: ClassWindows, model: Estimator) -> float:
    model.card = model.card.model_copy(update={"classes": windows.classes})
    return class_error(predict_classes(model, windows, windows.usable("dev")))
