"""A family of parts that is right in a circuit: a second fit, if the first is right in S only."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from surrogate.core.arrays import Complexes, Reals
from surrogate.core.errors import RootgridError
from surrogate.core.representation import to_s
from surrogate.core.samples import Response, Sample
from surrogate.core.settings import Form
from surrogate.fitting.dataset import Dataset
from surrogate.fitting.forms import fit_dataset
from surrogate.fitting.outcome import Outcome
from surrogate.fitting.rational.heuristics import ROOT
from surrogate.fitting.single import notes
from surrogate.fitting.single.dc import DC, dc_of
from surrogate.fitting.single.part import Part, PartErrors, turn
from surrogate.models.model import Surrogate

# The second fit aims at these shares of the tolerance in turn, which set its order and its margin.
SHARES = (0.1, 0.01)
# Where the network is no part, its margin may stay as a leak to ground at DC: 0.1 Mohm at 50 ohm.
LEAK = 5e-4
# The most by which a frequency is emphasised. These fits solve normal equations, which square it.
MOST_EMPHASIS = 1e4
# The time for its proof, which a narrow margin can make long. The plain fit is there if it fails.
CERTIFY_SECONDS = 20.0
# A two-port whose S21 turns further than this is a line. A capacitor's turns by half a circle.
LINE_TURN = 1.25 * np.pi


@dataclass(frozen=True, eq=False)
class _Emphasised(Dataset):
    """Samples whose frequencies are weighted, and in enforcement too: by `emphasis`, (K, 1, 1)."""

    emphasis: Reals = field(default_factory=lambda: np.ones((1, 1, 1)))

    def weigh(self, h: Complexes) -> Reals:
        return super().weigh(h) * self.emphasis


@dataclass(frozen=True, eq=False)
class _Family:
    """A dataset, with the part that each sample is and what it does at 0 Hz."""

    data: Dataset
    parts: Sequence[Part | None]
    dcs: Sequence[DC | None]

    @classmethod
    def of(cls, data: Dataset) -> "_Family":
        responses = [target.sample.response for target in data.targets]
        parts = [Part.of(response) for response in responses]
        if len({part and part.kind for part in parts}) > 1 or any(map(_is_line, responses)):
            parts = [None] * len(parts)
        dcs = [
            dc_of(r, part, data.settings.dc_ohms) for r, part in zip(responses, parts, strict=True)
        ]
        if len({dc and (dc.source, dc.ohms == np.inf) for dc in dcs}) > 1:
            dcs = [None] * len(dcs)  # no smooth family is open at some points only
        return cls(data, parts, dcs)

    def judged(self, outcome: Outcome) -> tuple[PartErrors, bool]:
        """The largest errors at the samples, and whether DC is met at them all."""
        model, errors, met = outcome.surrogate(self.data), [PartErrors(np.nan, np.nan)], True
        for target, part, dc in zip(self.data.targets, self.parts, self.dcs, strict=True):
            if part:
                errors.append(part.errors(_s(model, part.response.freq_hz, target.sample)))
            if dc:
                met &= dc.is_met_by(_s(model, np.zeros(1), target.sample)[0], 0.0 if part else LEAK)
        return PartErrors(*np.fmax.reduce(errors)), met

    def faults(self, outcome: Outcome) -> tuple[float, ...]:
        """By how much DC, impedance and resistance are wrong, in that order of importance, or 0."""
        errors, met = self.judged(outcome)
        return (not met, *errors.faults)

    def emphasised(self, tolerance: float, form: Form) -> Dataset:
        """The samples, each with one at 0 Hz if that is known, weighted for what a circuit sees."""
        data = self.data
        samples = [_from_dc(x.sample, dc) for x, dc in zip(data.targets, self.dcs, strict=True)]
        seconds = min(data.settings.certify_seconds, CERTIFY_SECONDS)
        settings = replace(data.settings, tolerance=tolerance, form=form, certify_seconds=seconds)
        tighter = Dataset.of(data.space, settings, samples)
        targets, profiles = [], []
        for target, part, dc in zip(tighter.targets, self.parts, self.dcs, strict=True):
            allowance = np.full(len(target.freq_hz), np.inf)
            if part:
                allowance[target.freq_hz > 0] = part.allowance(loss=True).max(axis=(1, 2))
            if dc:
                allowance[0] = dc.allowance / 3
            emphasis = np.clip(tolerance / allowance, 1, MOST_EMPHASIS)
            targets.append(replace(target, weights=target.weights * emphasis[:, None, None]))
            profiles.append(np.interp(tighter.freq_hz, target.freq_hz, emphasis))
        shared = np.max(profiles, axis=0)[:, None, None]
        return _Emphasised(data.space, settings, tuple(targets), emphasis=shared)

    def explained(self, outcome: Outcome) -> Outcome:
        errors, met = self.judged(outcome)
        part = self.parts[0]
        said = [notes.part_note(part, errors, " at the samples")] if part else []
        latest = max((x.sample.response for x in self.data.targets), key=lambda r: r.freq_hz[0])
        said += notes.dc_notes(latest, self.dcs, met)
        return replace(outcome, notes=(*said, *outcome.notes))


def for_a_circuit(data: Dataset, plain: Outcome) -> Outcome:
    """The plain fit, or another that is as good in S and better in a circuit, with its errors."""
    if not data.space:
        return plain
    family, tolerance = _Family.of(data), data.settings.tolerance
    source = family.dcs[0] and family.dcs[0].source
    if not (family.parts[0] or source):
        return plain
    # Noise and jumps would only be followed more closely, and the other forms are slow to refit.
    smooth = plain.stop == "tolerance" or (plain.stop == "data" and family.parts[0])
    worthwhile = (smooth and plain.form == "polynomial") or source == "stated"
    shares = SHARES if family.parts[0] else (1.0,)
    best, faults = plain, family.faults(plain)
    for share in shares if worthwhile else ():
        if not any(faults):
            break
        try:
            other = fit_dataset(family.emphasised(share * tolerance, plain.form))
        except RootgridError:  # such as an open, which has no Z
            break
        if other.guarantee != plain.guarantee:
            break
        as_good = other.error <= (
            tolerance if plain.stop == "tolerance" else ROOT.alike * plain.error
        )
        if not (as_good or (source == "stated" and faults[0])):
            break  # the samples are too few for this fit, and so for a closer one
        if family.faults(other) < faults:
            missed = "data" if plain.stop == "tolerance" else plain.stop
            stop = "tolerance" if other.error <= tolerance else missed
            trace = (*plain.trace[:-1], (len(data), other.error)) if plain.trace else ()
            best = replace(
                other, stop=stop, trace=trace, held_out=plain.held_out, notes=plain.notes
            )
            faults = family.faults(best)
    return family.explained(best)


def _is_line(response: Response) -> bool:
    return response.ports == 2 and turn(response) > LINE_TURN


def _from_dc(sample: Sample, dc: DC | None) -> Sample:
    if dc is None or dc.source == "measured":
        return sample
    given = sample.response
    whole = Response(np.r_[0, given.freq_hz], np.vstack([dc.s[None], given.s]), given.z0)
    return replace(sample, response=whole)


def _s(model: Surrogate, freq_hz: Reals, sample: Sample) -> Complexes:
    """S at a sample's point, with no warning outside the band."""
    h = model.normalised(freq_hz, model.coordinates(sample.point)[None])[0]
    return to_s(h, model.representation)
