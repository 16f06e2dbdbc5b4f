"""One or two plain sentences, built from the findings and the evidence."""

from collections.abc import Sequence

from leadone.analysis.evidence import NETWORK, Entry
from leadone.analysis.findings import Noted, clock
from leadone.analysis.reading import Reading
from leadone.models.classifier import AF, NOISY, NORMAL
from leadone.signal.kernels import quantile


def summarise(reading: Reading, findings: Sequence[Noted], evidence: Sequence[Entry], confident: bool) -> str:
    """`evidence` is that for the reading's label."""
    phrases = [finding.phrase for finding in findings]
    if reading.label == NOISY:
        return f"Too noisy to classify: {phrases[0]}. {findings[0].description.partition('. ')[2]}"
    rate = "" if reading.heart_rate_bpm is None else f" at {reading.heart_rate_bpm} bpm"
    if reading.label == NORMAL:
        sentence = f"{'Mostly normal' if len(reading.episodes) > 1 else 'Normal'} rhythm{rate}"
        sentence += f", with {_listed(phrases)}" if phrases else ", with no sign of atrial fibrillation"
    elif reading.label == AF:
        sentence = _fibrillation(reading, rate, evidence)
    elif phrases:
        sentence = f"Not atrial fibrillation, but not a normal rhythm, because of {_listed(phrases)}"
    else:
        sentence = f"Not atrial fibrillation, but not a plainly normal rhythm{rate}{_main_sign(evidence)}"
    doubt = "" if confident else " This answer is uncertain: record again or ask a clinician."
    return f"{sentence}.{doubt}"


def _fibrillation(reading: Reading, rate: str, evidence: Sequence[Entry]) -> str:
    episodes = [episode for episode in reading.episodes if episode.label == "af"]
    if episodes and reading.af_burden is not None:
        longest = max(episodes, key=lambda episode: episode.end_s - episode.start_s)
        return (
            f"Signs of atrial fibrillation in {max(reading.af_burden, 0.01):.0%} of the readable time, "
            f"the longest episode from {clock(longest.start_s)} to {clock(longest.end_s)}"
        )
    signs = []
    shortest_s, longest_s = quantile(reading.rr_s, 0.1), quantile(reading.rr_s, 0.9)
    if longest_s > 1.15 * shortest_s:
        signs.append(f"irregular beats (mostly {shortest_s:.2f} to {longest_s:.2f} s apart)")
    if reading.strip.waves.p_log_odds < 0:
        signs.append("no clear P waves")
    return f"Signs of atrial fibrillation{rate}{f': {_listed(signs)}' if signs else _main_sign(evidence)}"


def _main_sign(evidence: Sequence[Entry]) -> str:
    named = [entry for entry in evidence if entry["contribution"] > 0 and entry["feature"] != NETWORK]
    return f"; the strongest named sign is “{named[0]['description']}”" if named else ""


def _listed(phrases: Sequence[str]) -> str:
    return phrases[0] if len(phrases) == 1 else f"{', '.join(phrases[:-1])} and {phrases[-1]}"
