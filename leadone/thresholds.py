"""Every threshold that defines a rhythm or a finding. docs/results.md gives the definitions in words.

Each says where it came from. "Convention" is clinical usage. "Challenge" is what the labels of the PhysioNet/CinC
2017 challenge follow. "Tuned" was chosen by looking at the errors in the databases of the model card. "Judgement" is
ours, with no data behind it. A `PERCENT` is a network's probability.
"""

# Rate
SLOW_BPM, FAST_BPM = 50, 100  # Challenge.
VERY_SLOW_BPM, VERY_FAST_BPM = 30, 180  # Judgement: a rate that is urgent whatever the rhythm.
VERY_SLOW_OR_FAST_S = 15.0  # Judgement. Half of a shorter strip will do.
SLOW_OR_FAST_S = 30.0  # Convention, for "sustained".
SLOW_OR_FAST_SHARE = 0.1  # Judgement. Of the readable time; a few slow or fast minutes are part of any day.

# The frame network's ventricular mark. All are tuned.
VENTRICULAR_NOISE_DISCOUNT = 0.3  # This share of the noise mark is taken off it.
VENTRICULAR_SMOOTHING_S = 1.16
# As probabilities. A span lasts while the mark is above the first, and must reach the second. Where no beats can
# be counted, it must reach the third.
POSSIBLE_VENTRICULAR, LIKELY_VENTRICULAR, SURE_VENTRICULAR = 0.2, 0.42, 0.7
# In a strip that is mostly noise, the median over a span of this length must reach this. Noise seldom mimics for long.
IN_NOISE_LENGTHS_S, IN_NOISE_VENTRICULAR = (5, 10), (0.75, 0.4)
# Over its height, a wave of 100 a minute changes by the first, and one of 20 Hz by the second. What is slower is
# breathing or drift, and what is faster is hum or muscle.
MIN_CHANGE_IN_40_MS, MAX_CHANGE_IN_A_SAMPLE = 0.41, 0.42
MIN_BEATLESS_VENTRICULAR_S = 1.5
# Smooth waves that repeat count as ventricular even without the mark.
SMOOTH_VT_HZ = 3.7  # Their highest mean frequency. Bundle branch block is sharper.
SAME_WAVES = 0.85  # Their lowest correlation with the next cycle.
POSSIBLE_PULSE_WAVE = 0.2  # A pulse wave is as smooth, so the mark `not_ecg` must be lower than this.

# Ventricular fibrillation
MIN_VF_S = 3.0  # Tuned.
MIN_VF_BEFORE_NOISE_S = 5.0  # Judgement. The first seconds of a burst of noise can look like its onset.
MAX_VF_BEATS_A_SECOND = 0.8  # Tuned. With fewer, the waves of a tachycardia cannot be told apart either.
# Tuned. Waves repeat if this correlation is reached for this share of the time.
REPEATING_WAVES, REPEATING_SHARE = 0.65, 0.6
# Judgement. For waves that repeat. Between these rates the network decides.
SURELY_VT_BPM, SURELY_FLUTTER_BPM = 220, 265

# Ventricular tachycardia, at over FAST_BPM
MIN_VT_BEATS = 3  # Convention.
MIN_UNEVEN_VT_BEATS = 5  # Judgement. Where only the mean rate is fast enough.
MAX_RR_IN_VT_S = 1.5  # Judgement. A longer interval ends a run; a shorter may hide beats.
# Judgement. A run has the usual shape if this share of it has templates with so many slower, normal beats.
USUAL_SHAPE_SHARE, MIN_USUAL_BEATS = 0.75, 5
MAX_CONDUCTED_BPM = 190  # Judgement. A faster run stays ventricular, whatever its shape.
PLAIN_VT_S = 2.0  # Tuned. A run so long is no artefact's doing, and overrules `noisy`.
# Tuned. Under this rate, a run of one shape with so much of the AF mark is far more often AF or flutter with bundle
# branch block. It is flagged, but is not urgent.
MAX_ABERRANT_BPM, ABERRANT_AF_PERCENT = 160, 25
URGENT_VT_S = 10.0  # Judgement. So is 90% of a shorter strip, which has not seen the run end.

# Supraventricular tachycardia
MIN_ATRIAL_RUN_BEATS = 4  # Tuned. By convention three, but a third of such beats are mistyped.
STEADY_SVT_BPM, STEADY_SVT_BEATS = 120, 12  # Tuned.
STEADY_SVT_STEP, STEADY_SVT_SHARE = 0.08, 0.8  # Tuned. This share of the intervals change by less than this.
# Tuned. The faster the rate, the clearer the P waves must be for it to be sinus rhythm. From 180 none will do.
SVT_RATES_BPM, SVT_MAX_P_WAVE_PERCENT = (120, 180), (35, 101)
# Judgement. Between a fast stretch and intervals so much longer, a step so large within two beats is abrupt.
SLOWER_RR_RATIO, ABRUPT_RR_RATIO = 1.25, 1.18

# Atrial fibrillation and flutter
POSSIBLE_AF_PERCENT, LIKELY_AF_PERCENT, SURE_AF_PERCENT = 15, 45, 97  # Tuned.
MIN_AF_BEATS = 5  # Tuned.
MIN_AF_S = 26.0  # Convention is 30 s, and the mark takes a beat or two to settle at each end.
MIN_SURE_AF_S = 10.0  # Tuned. A sure mark without a break makes a shorter episode count.
MIN_SURE_AF_AMONG_ECTOPY_S = 18.0  # Tuned. A flurry of premature beats does not reach this.
MIN_FURTHER_AF_S = 4.0  # Tuned. In a recording that has an episode already.
MAX_DOUBT_IN_AF_S = 10.0  # Tuned. A shorter break in the mark is no return of sinus rhythm.
MAX_UNREADABLE_IN_AF_S = 60.0  # Judgement: two noisy windows.
CLASSIFIED_AF = 0.5  # The cascade's probability of AF, in a window of the episode.
MOSTLY_AF_SHARE = 0.8  # Tuned. Of the readable time.
MIN_FLUTTER_S = 6.0  # Tuned.
FLUTTER_PERCENT, FAST_FLUTTER_PERCENT = 72, 50  # Tuned. At a resting rate, ripples are more often tremor.

# AV block
LIKELY_BLOCKED_P_PERCENT, SURE_BLOCKED_P_PERCENT = 35, 55  # Tuned.
BLOCKED_RR_RATIO = 1.4  # Tuned. Against a neighbouring interval: room for a beat after a sure P wave.
MIN_STEADY_BLOCKS, STEADY_BLOCK_SHARE = 3, 1 / 3  # Tuned. Where block is steady, no interval stands out.
MAX_BLOCKED_RR_S = 3.0  # Convention: from here on it is a pause, with or without P waves.

# Pauses
MIN_PAUSE_S = 2.0  # Convention, in Holter reports.
MIN_OPEN_PAUSE_S = 3.0  # Convention. Where noise or the recording's end takes the place of a beat.
PLAIN_PAUSE_S = 4.0  # Judgement. A pause so long overrules `noisy`.
URGENT_PAUSE_S = 6.0  # Convention, for a pause without symptoms.
DROPPED_RR_RATIO, STEADY_RR_RATIO = 1.8, 1.3  # Tuned. The long interval, and the spread of those around it.
MIN_DROPPED_RR_S = 1.2  # Judgement. A shorter interval is no pause, however fast the beats around it.
# Tuned. A beat mark so probable, a step of so many QRS heights or so much noise may hide a beat.
HIDDEN_BEAT, HIDDEN_STEP, HIDING_NOISE = 0.42, 0.35, 0.25
SMALL_BEAT_HEIGHT, SURE_SMALL_BEAT = 0.45, 0.8  # Tuned. A beat under so many QRS heights must be so probable.
CALM_SHARE = 0.9  # Judgement. Of a pause; two windows can disagree on its ends.
FLAT_IN_BEAT_HEIGHTS = 0.12  # Tuned. A window without a heartbeat that is so quiet lies in a pause.
# Tuned. A gap hides beats if one beside it has shrunk to so many QRS heights, or if it starts with a swing of so many
# QRS heights and so many usual swings.
SHRUNKEN_BEAT_HEIGHT, SATURATING_SWING, UNUSUAL_SWING = 0.4, 0.7, 2.5
MAX_SHRUNKEN_GAP_S, MAX_SATURATED_GAP_S = 4.0, 8.0  # Judgement. A longer gap stays a pause.

# Pacing
PACED_PERCENT = 50  # More likely than not.
MIN_PACED_BEATS, MIN_PACED_SHARE = 3, 0.25  # Tuned. In a strip.
SURE_PACED_PERCENT, MIN_SURE_PACED_BEATS = 97, 10  # Tuned. In a longer recording, among twice as many beats.
# Judgement. Once smoothed, a spike with no QRS is under this share of its own height, and of a captured beat.
SPIKE_OF_ITS_HEIGHT, SPIKE_OF_A_BEAT = 0.22, 0.3
SPECK_OF_A_BEAT = 0.15  # Judgement. What is smaller still is no beat, whatever its shape.
PLAIN_PACING_S = 6.0  # Judgement. So long a stretch overrules `noisy`, since spikes look like noise.

# Sinus rhythm
SINUS_P_WAVE_PERCENT = 50  # More likely than not.

# Conduction
WIDE_QRS_MS, LONG_PR_MS = 120, 200  # Convention.

# Polarity
SURELY_INVERTED = 1.0  # Tuned. The log-odds against being upright.

# The label of the whole
MIN_READABLE_SHARE = 0.2  # Tuned.
OTHER_SHARE = 0.25  # Judgement. One premature beat decides a minute or two, as it does 30 s, but not an hour.
