"""`quakemill predict` in this process, with its options as arguments."""

from quakemill.archive.settings import ArchiveOptions
from quakemill.commands import predict as command


def predict(paths, model, out, inventory=None, picks=None, thresholds=None, **options):
    inventories = inventory if isinstance(inventory, list) else [inventory] * bool(inventory)
    options |= {"model": model, "inventory": tuple(map(str, inventories)), "picks": picks and str(picks)}
    options |= {f"{phase.lower()}_threshold": value for phase, value in (thresholds or {}).items()}
    return command.predict(paths, ArchiveOptions(**options), out)
