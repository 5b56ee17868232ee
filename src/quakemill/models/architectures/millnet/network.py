import math

import torch
from torch import Tensor, nn
from torch.nn import functional as F

from quakemill.models.amplitude import Scale
from quakemill.models.architectures.millnet import MillNetOptions
from quakemill.models.architectures.millnet.first_motion import FirstMotion
from quakemill.models.architectures.millnet.screen import Screen
from quakemill.models.layers.blocks import ResidualMamba, conv_norm, conv_norm_relu
from quakemill.models.layers.channels_last import Conv1d
from quakemill.models.layers.filter_bank import STEP, FilterBank
from quakemill.models.layers.heads import RARE_LOGIT, UncertaintyHead
from quakemill.models.losses import mean_where
from quakemill.models.network import SCREEN_STEP, MonitoringNetwork
from quakemill.models.outputs import LossWeights, Outputs, TrainingBatch
from quakemill.signal.constants import SAMPLING_RATE

_TYPICAL_KM = 20.0
_KM_PER_SECOND = 8.2  # of S − P, in continental crust
_STEP_IN_TENS_OF_SECONDS = 3 / 187  # the head sees 188 steps in 30 s
_POLARITY_WEIGHT = 0.2
_PICK_ERROR = 4  # samples
_FAINT_PICK = 0.08
_TYPICAL_LOG_PEAK = 0.7  # of the Wood-Anderson amplitude over the window's standard deviation
_PEAK_SHARPNESS = 4 * math.log(10)


def _unfold(x: Tensor, steps: int) -> Tensor:
    """(batch, 4 × channels, time) to (batch, channels, steps): each step gives the four finer ones in it."""
    return x.transpose(1, 2).reshape(x.shape[0], -1, x.shape[1] // STEP)[:, :steps].transpose(1, 2)


def _distance_term(hypocentral: Tensor) -> Tensor:
    """How local magnitude corrects for distance (Hutton and Boore 1987), relative to a typical one."""
    return 1.11 * (hypocentral / _TYPICAL_KM).log10() + 0.00189 * (hypocentral - _TYPICAL_KM)


@torch.no_grad()
def read_interval(p: Tensor, s: Tensor) -> tuple[Tensor, Tensor]:
    """From probabilities (batch, samples): S − P in seconds for the P in the first 10 s, and how clear that S is."""
    p, s = (F.avg_pool1d(curve[:, None], STEP)[:, 0] for curve in (p, s))
    rate, pick_area_s = SAMPLING_RATE // STEP, 0.25
    time = torch.arange(p.shape[1], device=p.device) / rate
    early = slice(math.ceil(10.5 * rate))
    # Sharp means and not maxima, so that a rounding error cannot make the answer jump.
    lag = time - ((6 * (p[:, early] + 1e-6).log()).softmax(1) @ time[early])[:, None]
    # An S is less likely to be this event's after another S, or after another event's P.
    passed = (1.5 * s * (4 * lag).clamp(0, 1) + 3 * p * (4 * lag - 2).clamp(0, 1)).cumsum(1) / (rate * pick_area_s)
    own = s * (4 * lag).clamp(0, 1) * (-F.pad(passed, (rate // 2, -(rate // 2)))).exp() + 1e-6
    interval = ((6 * own.log()).softmax(1) * lag.clamp_min(0.2).log()).sum(1).exp()
    return interval, own.amax(1)


class _Residual(nn.Module):
    def __init__(self, width: int, kernel: int) -> None:
        super().__init__()
        self.body = conv_norm_relu(width, width, kernel)

    def forward(self, x: Tensor) -> Tensor:
        return x + self.body(x)


class _Reversed(nn.Module):
    def __init__(self, layer: nn.Module) -> None:
        super().__init__()
        self.layer = layer

    def forward(self, x: Tensor) -> Tensor:
        return self.layer(x.mT.flip(1).mT).mT.flip(1).mT


class EventHead(nn.Module):
    """Finds the event that starts in the window's first 10 s, and reads its amplitude and distance."""

    def __init__(self, width: int, options: MillNetOptions, scale_width: int) -> None:
        super().__init__()
        self.gated, self.uses_distance = options.gate, options.distance_term
        self.attend = nn.Linear(width, 3)  # two views of the event, and the gate on its amplitude
        self.from_time = nn.Linear(4, 3, bias=False)
        self.mix = nn.Sequential(nn.Linear(2 * width + scale_width + 3, 96), nn.SiLU(), nn.Linear(96, 64), nn.SiLU())
        self.out = nn.Linear(64, 4)
        self.out.weight.data *= 0.1
        self.uncertainty = UncertaintyHead(64)

    def forward(self, features: Tensor, log_amplitude: Tensor, logits: Tensor, scale: Scale) -> Outputs:
        with torch.autocast(features.device.type, enabled=False):
            steps = features.transpose(1, 2).float()
            time = torch.arange(steps.shape[1], device=steps.device)[:, None] * _STEP_IN_TENS_OF_SECONDS
            scores = self.attend(steps) + self.from_time(4 * F.relu(time - time.new_tensor([0, 0.5, 1, 2])))
            views = (scores[..., :2].softmax(1).mT @ steps).flatten(1)
            gate = F.logsigmoid(scores[..., 2] + 3) if self.gated else torch.zeros_like(scores[..., 2])
            loudness = F.max_pool1d(log_amplitude[:, None], STEP, ceil_mode=True)[:, 0]
            peak = (_PEAK_SHARPNESS * loudness + 3 * gate).logsumexp(1) / _PEAK_SHARPNESS - _TYPICAL_LOG_PEAK
            interval, clarity = read_interval(*logits[:, 1:].sigmoid().unbind(1))
            timed = (interval * _KM_PER_SECOND / _TYPICAL_KM).log10()
            hidden = self.mix(torch.cat([views, scale.features, torch.stack([peak, timed, clarity], 1)], 1))
            correction, guessed, doubt, flatness = self.out(hidden).unbind(1)
            # S − P time gives the distance in any region. Use the learnt distance only where the S pick is weak.
            trust = (2 * (clarity / _FAINT_PICK).log() - 2 * doubt.tanh()).sigmoid()
            hypocentral = _TYPICAL_KM * 10 ** torch.lerp(guessed.clamp(-2.0, 1.5), timed, trust)
            magnitude = scale.level + peak + correction
            if self.uses_distance:
                magnitude = magnitude + _distance_term(hypocentral)
            distance = hypocentral * 1.25 * (flatness + 1).sigmoid()
            return Outputs(magnitude, log_variance=self.uncertainty(hidden[..., None]), distance_km=distance)


class MillNet(MonitoringNetwork):
    """Quakemill's own network: a fixed filter bank, then a U-Net with Mamba blocks (Gu and Dao 2023) at its bottom.

    Takes Z, N and E velocity (batch, 3, samples) at 100 Hz, in the unit that it was trained on.
    Gives probabilities of detection, P and S, each (batch, samples), and for the event in the first 10 s a magnitude,
    its log variance and the epicentral distance in km, each (batch,).
    """

    paper = "Quakemill, with the distance term of Hutton and Boore (1987)"

    def __init__(self, name: str, options: MillNetOptions) -> None:
        super().__init__(name, options)
        fine, middle, coarse = options.widths
        self.loss_weights = LossWeights(
            options.magnitude_weight,
            0.0,
            0.005 * options.magnitude_weight,
            options.pick_weight,
            options.distance_weight,
        )
        self.bank = FilterBank()
        self.fine = conv_norm_relu(FilterBank.width, fine, 3)
        self.middle = nn.Sequential(conv_norm_relu(fine, middle, 7, STEP), _Residual(middle, 5))
        scans = [ResidualMamba(coarse, 8, 1), _Reversed(ResidualMamba(coarse, 8, 1))] if options.ssm else []
        self.coarse = nn.Sequential(conv_norm_relu(middle, coarse, 7, STEP), _Residual(coarse, 5), *scans)
        self.to_middle = nn.Sequential(*conv_norm(coarse, STEP * middle, 1))
        self.middle_up = nn.Sequential(_Residual(middle, 5), _Residual(middle, 3))
        self.to_fine = nn.Sequential(*conv_norm(middle, STEP * fine, 1))
        self.fine_up = nn.Sequential(_Residual(fine, 5), _Residual(fine, 3))
        self.to_curves = Conv1d(fine, STEP * len(self.curves), 3, padding=1)
        nn.init.constant_(self.to_curves.bias, RARE_LOGIT)  # type: ignore[arg-type]
        self.head = EventHead(middle, options, self.amplitude.width)
        self.gives_polarity, self.has_screen = options.polarity, options.screen
        if options.polarity:
            self.polarity = FirstMotion()
        if options.screen:
            self.screener = Screen()

    def loss(self, outputs: Outputs, batch: TrainingBatch) -> dict[str, Tensor]:
        terms = super().loss(outputs, batch)
        if self.gives_polarity:
            terms["polarity"] = _POLARITY_WEIGHT * self._polarity_loss(batch)
        if self.has_screen and self.training:  # on dev it would reward a network for being easy to guess
            terms["screen"] = self._screen_loss(batch["windows"], outputs)
        return terms

    def _polarity_loss(self, batch: TrainingBatch) -> Tensor:
        p, sign = batch["p_sample"], batch["polarity"]
        known = sign.isfinite() & (p >= 0) & (p < batch["windows"].shape[-1])
        if self.training:  # a pick will not be just where the label is
            p = p + _PICK_ERROR * torch.randn_like(p)
        return mean_where(F.softplus(-sign.nan_to_num() * self.first_motion(batch["windows"], p.nan_to_num())), known)

    def _screen_loss(self, windows: Tensor, outputs: Outputs) -> Tensor:
        """The screen learns the network's own picks, and the network nothing from it."""
        assert outputs.logits is not None
        picks = outputs.logits.detach()[:, 1:].amax(1, keepdim=True)
        highest = F.max_pool1d(picks, SCREEN_STEP, ceil_mode=True)[:, 0].sigmoid()
        return F.binary_cross_entropy_with_logits(self.screen(windows), highest)

    def first_motion(self, windows: Tensor, p_sample: Tensor) -> Tensor:
        return self.polarity(windows[:, 0], p_sample)

    def screen(self, windows: Tensor) -> Tensor:
        return self.screener(self._features(*self.normalised(windows))[0])

    def _features(self, waveform: Tensor, scale: Scale) -> tuple[Tensor, Tensor]:
        if self.amplitude.width:  # undo the separate scaling of the channels, which hides the polarisation
            waveform = waveform * 10 ** (scale.features - scale.features.amax(1, keepdim=True))[..., None]
        return self.bank(waveform)

    def read(self, waveform: Tensor, scale: Scale) -> Outputs:
        features, log_amplitude = self._features(waveform, scale)
        fine = self.fine(features)
        middle = self.middle(fine)
        middle = self.middle_up(middle + _unfold(self.to_middle(self.coarse(middle)), middle.shape[-1]))
        fine = self.fine_up(fine + _unfold(self.to_fine(middle), fine.shape[-1]))
        logits = _unfold(self.to_curves(fine), waveform.shape[-1]).float()
        if self.curves_only:
            return Outputs(torch.full_like(scale.level, torch.nan), logits=logits)
        return self.head(middle, log_amplitude, logits, scale)._replace(logits=logits)
