"""What an analysis says. All times count from the first sample that was analysed."""

from typing import Any, Literal, TypedDict, get_args

from pydantic import BaseModel, Field

Label = Literal["normal", "af", "other", "noisy"]
BeatKind = Literal["normal", "supraventricular", "ventricular", "unknown"]
Priority = Literal["routine", "review", "urgent"]
RhythmCode = Literal[
    "sinus",
    "atrial_fibrillation",
    "atrial_flutter",
    "supraventricular_tachycardia",
    "ventricular_tachycardia",
    "ventricular_fibrillation",
    "av_block",
    "pause",
    "paced",
    "undetermined",
    "unreadable",
]
SignName = Literal[
    "rate",
    "regularity",
    "premature_beats",
    "pauses",
    "p_waves",
    "atrial_activity",
    "conduction",
    "qrs_and_t",
    "signal_quality",
]
Span = tuple[float, float]
Entry = dict[str, Any]  # A part of a Result, with its model's fields in their order, but not validated.

LABELS: tuple[Label, ...] = get_args(Label)
BEAT_KINDS: tuple[BeatKind, ...] = get_args(BeatKind)
PRIORITIES: tuple[Priority, ...] = get_args(Priority)
RHYTHM_CODES: tuple[RhythmCode, ...] = get_args(RhythmCode)
SIGN_NAMES: tuple[SignName, ...] = get_args(SignName)
UNITLESS = ("ratio", "fraction", "count", "probability", "r")  # Units of features that a sentence leaves out.
DISCLAIMER = "leadone is not a medical device, and this is not a diagnosis."


class Evidence(BaseModel):
    """One reason for or against a class."""

    feature: str = Field(description="A named feature or rule; `waveform_network` with a model from 0.1.0.")
    description: str
    value: float | None = Field(description="Null when it could not be measured, which is evidence too.")
    unit: str
    typical_normal: Span | None = Field(description="5th to 95th percentile among normal recordings.")
    contribution: float = Field(description="In log-odds: positive for the class, negative against it.")
    spans_s: list[Span] = Field(default=[], description="Where it shows, if it has a place on the strip.")


class Sign(BaseModel):
    """What one group of related features says for or against a class."""

    sign: SignName
    contribution: float = Field(description="In log-odds: positive for the class, negative against it.")
    statement: str = Field(description="One sentence on the sign's main measurement.")
    spans_s: list[Span] = Field(default=[], description="Where it shows, if it has a place on the strip.")
    features: list[str] = Field(default=[], description="Its strongest features: keys of `feature_values`.")
    feature_contributions: list[float] = Field(default=[], description="In the order of `features`.")


class FeatureValue(BaseModel):
    """One named measurement."""

    description: str
    value: float | None = Field(description="Null when it could not be measured, which is evidence too.")
    unit: str
    typical_normal: Span | None = Field(description="5th to 95th percentile among normal recordings.")


class Cascade(BaseModel):
    """The probabilities at the three nodes; their products give the four classes."""

    af_or_noisy: float
    other_given_normal_or_other: float
    noisy_given_af_or_noisy: float


class Decision(BaseModel):
    """A node's full account: `baseline` plus all `contributions` equals `log_odds`."""

    log_odds: float
    baseline: float
    contributions: dict[str, float] = Field(
        description="The largest by name; the rest as `remaining_features`."
    )


class Finding(BaseModel):
    code: str = Field(description="New codes may be added; docs/results.md lists them.")
    description: str
    priority: Priority | None = Field(default=None, description="Null in results stored by 0.1.0.")
    spans_s: list[Span] = Field(default=[], description="Where it was seen.")


class Measurements(BaseModel):
    """Null means not measurable. QTc is Fridericia's."""

    heart_rate_bpm: int | None = None
    pr_ms: int | None = None
    qrs_ms: int | None = None
    qt_ms: int | None = None
    qtc_ms: int | None = None


class Beats(BaseModel):
    time_s: list[float]
    kind: list[BeatKind]
    template: list[int] = Field(
        default=[],
        description="Beats of one shape share a number; 0 holds those like no other. Empty before 0.3.0.",
    )
    paced: list[bool] = Field(default=[], description="A paced beat's kind is `unknown`. Empty before 0.3.0.")


class Rhythm(BaseModel):
    """A stretch of the timeline."""

    code: str = Field(description="New codes may be added; docs/results.md lists them.")
    start_s: float
    end_s: float


class Symptom(BaseModel):
    """An entry of the patient's diary, and what the heart did then. Null past the recording's end."""

    time_s: float
    text: str
    rhythm: str | None = Field(description="The timeline's code at that moment.")
    heart_rate_bpm: int | None = Field(description="Over the 10 s around it.")
    findings: list[str] = Field(description="The codes of those within 30 s.")


class MedianBeat(BaseModel):
    """The typical beat, upright. Times are in ms from its R peak; null marks a boundary that was not found."""

    samples: list[float]
    unit: Literal["mV"] | None = Field(description="Null: the scale is unknown and the QRS is about 1 tall.")
    sampling_rate_hz: float
    start_ms: float
    p_onset_ms: float | None
    p_offset_ms: float | None
    qrs_onset_ms: float | None
    qrs_offset_ms: float | None
    t_offset_ms: float | None


class Quality(BaseModel):
    usable_fraction: float
    noisy_spans_s: list[Span]
    inverted: bool = Field(description="The recording is surely upside down, and is shown the right way up.")


class Episode(BaseModel):
    label: Label
    start_s: float
    end_s: float


class RecordingInfo(BaseModel):
    """What was read."""

    format: str
    sampling_rate_hz: float
    duration_s: float
    unit: str | None = None
    lead: str | None = None
    start_s: float = Field(
        default=0.0,
        description="Where in the file the analysed part begins. All other times count from there.",
    )
    start_time: str | None = Field(
        default=None,
        description="When the first analysed sample was taken, if the file says: ISO 8601, with an offset only if "
        "the file has one, and without a date if it has only a time of day.",
    )


class RateAt(BaseModel):
    """A heart rate over about 10 s, and the middle of that time."""

    bpm: int
    time_s: float


class Run(BaseModel):
    """Three or more premature beats in a row, from the first to the last."""

    start_s: float
    end_s: float
    beat_count: int
    rate_bpm: int


class Ectopy(BaseModel):
    """The premature beats of one kind. `beat_count` includes those in couplets and runs."""

    beat_count: int
    single_count: int
    couplet_count: int
    run_count: int
    longest_run: Run | None
    fastest_run: Run | None


class Spells(BaseModel):
    """How often and how long something was seen."""

    count: int
    total_s: float
    longest_s: Span | None = Field(description="The start and the end of the longest.")


class Hour(BaseModel):
    """A row of the hourly table. Hours follow the clock where the start is known."""

    start_s: float
    end_s: float
    analysed_s: float
    beat_count: int
    lowest_rate_bpm: int | None
    mean_rate_bpm: int | None
    highest_rate_bpm: int | None
    af_s: float
    supraventricular_count: int
    ventricular_count: int
    pause_count: int


class ExampleStrip(BaseModel):
    """Up to 10 s that show one thing."""

    code: str = Field(description="A finding's code, `longest_af`, `lowest_rate` or `highest_rate`.")
    title: str
    priority: Priority
    span_s: Span


class Holter(BaseModel):
    """The totals of a recording past 61 s. docs/holter.md defines each. Null means not measurable."""

    start_date: str | None = Field(description="YYYY-MM-DD, where the file states it.")
    start_time: str | None = Field(description="HH:MM:SS at time 0 by the recorder's clock, where known.")
    analysed_s: float = Field(description="The readable time.")
    beat_count: int
    lowest_rate: RateAt | None
    mean_rate_bpm: int | None
    highest_rate: RateAt | None
    af_burden: float | None
    af: Spells
    supraventricular: Ectopy
    ventricular: Ectopy
    pauses: Spells
    sdnn_ms: float | None
    rmssd_ms: float | None
    hours: list[Hour]
    strips: list[ExampleStrip] = Field(description="The gravest first.")


class ModelInfo(BaseModel):
    name: str
    version: str


class Result(BaseModel):
    """The answer for one recording: what `leadone.analyze` returns, and an analysis's `result` over HTTP.

    docs/results.md explains each field. Later releases may add fields, and remove none.

    >>> result.label, round(result.probabilities["af"], 2), result.confident
    ('af', 0.97, True)
    >>> Result.model_validate_json(result.model_dump_json()) == result
    True
    """

    label: Label = Field(description="The most probable class, unless `label_source` says otherwise.")
    label_source: str = Field(
        default="model",
        description="`model`; or in a reviewed result `reviewer`, who set it, or `corrections`, which it follows.",
    )
    probabilities: dict[Label, float]
    confident: bool = Field(description="False: ask for another recording or a clinician.")
    priority: Priority | None = Field(
        default=None,
        description="The highest of the label's and the findings'. Null in results stored by 0.1.0.",
    )
    summary: str
    signs: dict[Label, list[Sign]] = Field(default={}, description="For each class, the strongest first.")
    sign_baselines: dict[Label, float] = Field(
        default={}, description="A class's baseline and its signs add up to the log-odds of its probability."
    )
    feature_values: dict[str, FeatureValue] = Field(default={}, description="The features that `signs` name.")
    evidence: dict[Label, list[Evidence]] = Field(description="The strongest five entries for each class.")
    cascade: Cascade
    decisions: dict[str, Decision] = Field(default={}, description="By node; empty where no node decided.")
    findings: list[Finding]
    rhythms: list[Rhythm] = Field(
        default=[], description="One rhythm at any moment: they tile the recording. Empty before 0.3.0."
    )
    symptoms: list[Symptom] = Field(default=[], description="The patient's diary, in order.")
    measurements: Measurements
    beats: Beats
    median_beat: MedianBeat | None = None
    quality: Quality
    episodes: list[Episode] = Field(default=[], description="Past 61 s: the whole recording, in order.")
    af_burden: float | None = Field(default=None, description="Past 61 s: the share of readable time in AF.")
    paced_share: float | None = Field(
        default=None,
        description="The share of the beats that are paced. Null without beats, and before 0.3.0.",
    )
    holter: Holter | None = Field(default=None, description="Past 61 s: the totals, by the hour too.")
    evidence_span_s: Span = Field(
        description="The strip that evidence and median beat describe: past 61 s, a representative 30 s."
    )
    recording: RecordingInfo
    warnings: list[str]
    model: ModelInfo
    disclaimer: str = DISCLAIMER


class Interpretation(TypedDict):
    """The fields of a Result that follow from the annotation."""

    label: Label
    label_source: str
    confident: bool
    priority: Priority
    summary: str
    findings: list[Entry]
    rhythms: list[Entry]
    symptoms: list[Entry]
    measurements: Measurements
    beats: Beats
    quality: Entry
    episodes: list[Episode]
    af_burden: float | None
    paced_share: float | None
    holter: Holter | None
    evidence_span_s: Span


class ResultFields(Interpretation):
    """All of them. A worker stores these as they are, which is quicker than building a Result."""

    probabilities: dict[Label, float]
    signs: dict[Label, list[Entry]]
    sign_baselines: dict[Label, float]
    feature_values: dict[str, Entry]
    evidence: dict[Label, list[Entry]]
    cascade: Entry
    decisions: dict[str, Entry]
    median_beat: Entry | None
    recording: Entry
    warnings: list[str]
    model: Entry
    disclaimer: str
