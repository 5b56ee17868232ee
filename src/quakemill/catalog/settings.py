"""What a person can set about locations and magnitudes. Free of heavy imports."""

from typing import Annotated

from pydantic import AfterValidator

HUTTON_BOORE = (1.11, 0.00189, -2.09)


def _check_coefficients(given: tuple[float, float, float]) -> tuple[float, float, float]:
    """By Richter's definition, 1 mm on the paper (481 nm of ground) at 100 km is magnitude 3."""
    spreading, attenuation, constant = given
    at_100_km = 2.682 + 2 * spreading + 100 * attenuation + constant
    if abs(at_100_km - 3) > 1.5:
        raise ValueError(
            f"these make 1 mm at 100 km magnitude {at_100_km:.1f}, where it is about 3. "
            "Give a, b and c of ML = log10(A) + a log10(R) + b R + c, with A in nm and R in km"
        )
    return given


Coefficients = Annotated[tuple[float, float, float], AfterValidator(_check_coefficients)]
