"""One or two plain sentences, built from the findings and the evidence."""

from collections.abc import Sequence

from leadone.analysis.evidence import Entry
from leadone.analysis.findings import Noted, clock
from leadone.analysis.merge import Overview
from leadone.models.classifier import AF, NOISY, NORMAL
from leadone.signal.statistics import quantile


def summarise(
    overview: Overview, findings: Sequence[Noted], evidence: Sequence[Entry], confident: bool
) -> str:
    """`evidence` is that for the overview's label."""
    phrases = [finding.phrase for finding in findings]
    if overview.label == NOISY:
        return f"Too noisy to classify: {phrases[0]}. {findings[0].description.partition('. ')[2]}"
    rate = "" if overview.heart_rate_bpm is None else f" at {overview.heart_rate_bpm} bpm"
    if overview.label == NORMAL:
        sentence = f"{'Mostly normal' if len(overview.episodes) > 1 else 'Normal'} rhythm{rate}"
        sentence += f", with {_listed(phrases)}" if phrases else ", with no sign of atrial fibrillation"
    elif overview.label == AF:
        sentence = _fibrillation(overview, rate, evidence)
    elif phrases:
        sentence = f"Not atrial fibrillation, but not a normal rhythm, because of {_listed(phrases)}"
    else:
        sentence = f"Not atrial fibrillation, but not a plainly normal rhythm{rate}{_main_sign(evidence)}"
    doubt = "" if confident else " This answer is uncertain: record again or ask a clinician."
    return f"{sentence}.{doubt}"


def _fibrillation(overview: Overview, rate: str, evidence: Sequence[Entry]) -> str:
    episodes = [episode for episode in overview.episodes if episode.label == "af"]
    if episodes and overview.af_burden is not None:
        longest = max(episodes, key=lambda episode: episode.end_s - episode.start_s)
        return (
            f"Signs of atrial fibrillation in {max(overview.af_burden, 0.01):.0%} of the readable time, "
            f"the longest episode from {clock(longest.start_s)} to {clock(longest.end_s)}"
        )
    signs = []
    shortest_s, longest_s = quantile(overview.beats.rr_s, 0.1), quantile(overview.beats.rr_s, 0.9)
    if longest_s > 1.15 * shortest_s:
        signs.append(f"irregular beats (mostly {shortest_s:.2f} to {longest_s:.2f} s apart)")
    if overview.telling.waves.p_log_odds < 0:
        signs.append("no clear P waves")
    return f"Signs of atrial fibrillation{rate}{f': {_listed(signs)}' if signs else _main_sign(evidence)}"


def _main_sign(evidence: Sequence[Entry]) -> str:
    named = [
        entry for entry in evidence if entry["contribution"] > 0 and entry["feature"] != "waveform_network"
    ]
    return f"; the strongest named sign is “{named[0]['description']}”" if named else ""


def _listed(phrases: Sequence[str]) -> str:
    return phrases[0] if len(phrases) == 1 else f"{', '.join(phrases[:-1])} and {phrases[-1]}"
