"""Augmentation: from the crops that the host cut to a training example, inside the step.

Whatever is done to a seizure is also done to crops of background. So no seam, gain, speed or
amplifier says which class an example is of, and nor does its place in a file.
"""

import enum
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int

from eegjax.augment import filters, mixing
from eegjax.augment.mixing import Signal
from eegjax.augment.random import Random
from eegjax.models.layers import computed_once
from eegjax.simulator.events import EventBank

CHANNELS, BASELINE_FRAMES, FRAMES = 4, 8, 24
FASTEST_BACKGROUND = 1.25  # crops that will be time-stretched are longer by this factor
SLOW, FAST = (0.4, 0.7), (1.8, 3.5)  # speeds that stand in for the newborn, and for fast onsets
SHORTEST_EVENT_S = 5
LOUDEST_ARTEFACT_IN_SEIZURE = 0.7  # on half of the channels, so that the seizure stays visible


class Source(enum.IntEnum):
    """Where an example's event comes from. In a normal example it is background or an artefact."""

    NONE = 0
    CONCATENATED = 1  # real EEG takes over from its own patient's background, at its true size
    MIXED = 2  # real EEG is added to anyone's background
    SIMULATED = 3


class Augment(NamedTuple):
    """The probabilities in `config.model.augment`. docs/methods/channelwise.md describes them."""

    seizure: float = 0.42
    seizure_sources: tuple[float, ...] = (0.0, 0.35, 0.55, 0.1)  # in the order of `Source`
    normal_sources: tuple[float, ...] = (0.42, 0.13, 0.33, 0.12)
    artefact: float = 0.42
    artefact_in_seizure: float = 0.42
    second_artefact: float = 0.29
    steady_artefact: float = 0.25
    brief: float = 0.15
    filled: float = 0.35
    slowed: float = 0.08
    hastened: float = 0.06
    low_voltage: float = 0.08
    burst_suppression: float = 0.04
    gain_jump: float = 0.08
    lowpass: float = 0.7
    noise: float = 0.5
    clipping: float = 0.04
    cut_short: float = 0.15
    mirrored: float = 0.06
    own_baseline: float = 0.22
    no_baseline: float = 0.08
    time_stretch: float = 0.12  # the standard deviation of the background's log speed
    examples_per_crop: int = 1


class Amplitudes(NamedTuple):
    """Of events, over the background's. A mean and a deviation are those of the logarithm."""

    seizure: tuple[float, float]
    least_seizure: float
    least_contrast: float  # of an event over the background that remains under it
    background_under_simulated: tuple[float, float]
    drift: float  # the deviation between the baseline's time and the example's
    artefacts_follow_event: bool  # they are sized against the event too


class Recipe(NamedTuple):
    """All that decides a method's examples."""

    augment: Augment
    amplitudes: Amplitudes
    bank: EventBank
    window: int  # the samples of a frame
    is_intracranial: bool = False
    has_high_gamma: bool = False

    @property
    def artefacts(self) -> int:
        """The most in one example."""
        return 2 if self.augment.second_artefact else 1

    @property
    def has_real_events(self) -> bool:
        return any(self.augment.seizure_sources[1:3] + self.augment.normal_sources[1:3])


class Crops(NamedTuple):
    """The host's share of one example."""

    baseline: Float[Any, "channel time"]  # background from another time
    background: Float[Any, "channel time"]
    segment: Int[Any, " frame"]  # the same number, from 1, for frames that are continuous
    event: Float[Any, "channel time"]  # with one channel if the recipe has no real events
    artefacts: Float[Any, "artefact time"]
    lengths: Int[Any, " 1+artefact"]  # before the event and each artefact repeat; 0 if absent
    source: Int[Any, ""]
    is_seizure: Bool[Any, ""]
    from_onset: Bool[Any, ""]  # the event starts with its crop
    ends_at_onset: Bool[Any, ""]  # the background's crop ends where the event's begins
    is_alone: Bool[Any, ""]  # the event's patient has no background


class Example(NamedTuple):
    samples: Float[Array, "channel frame time"]  # the baseline's frames first; 0 in a lost frame
    in_baseline: Bool[Array, " frame"]
    is_short: Bool[Array, ""]  # the baseline is from the example itself, which a seizure may fill
    segment: Int[Array, " frame"]
    seizure: Float[Array, " frame"]  # how far one has faded in, from 0 to 1


def make_example(recipe: Recipe, key: Array, crops: Crops) -> Example:
    """Mixes one example's crops, and passes the result through a random amplifier."""
    random, chances, rate_hz = Random(key), recipe.augment, recipe.bank.rate_hz
    lead, length = BASELINE_FRAMES * recipe.window, FRAMES * recipe.window
    speed = mixing.playable(random.log_normal(0, chances.time_stretch), FASTEST_BACKGROUND)
    event, start, curve, is_fast = _event(recipe, random, crops, speed)
    baseline, background = crops.baseline, crops.background
    if chances.time_stretch:
        first = jnp.where(crops.ends_at_onset, -start * speed, 0)
        baseline = mixing.time_stretch(baseline, speed, 0, lead, FASTEST_BACKGROUND)
        background = mixing.time_stretch(background, speed, first, length, FASTEST_BACKGROUND)
    baseline -= mixing.offset_of(crops.baseline)
    background -= mixing.offset_of(crops.background)
    if chances.burst_suppression:
        chance = chances.burst_suppression * (crops.source != Source.CONCATENATED)
        gain = mixing.burst_suppression(random, lead + length, rate_hz, chance)
        baseline, background = baseline * gain[:lead], background * gain[lead:]
    baseline, background, event, curve = computed_once((baseline, background, event, curve))

    levels = mixing.level(background, rate_hz)
    event, share = _to_scale(recipe, random, crops, event, curve, levels, is_fast)
    if recipe.has_high_gamma:  # within the skull that is a seizure's surest sign
        high_gamma = filters.high_gamma_of(random, jnp.nan_to_num(background), rate_hz)
        event = random.log_uniform(0.05, 1) * event + random.log_uniform(1.2, 4) * high_gamma
    signal = jnp.hstack([baseline, mixing.mix(background, event, curve, share)])
    signal, count = computed_once(signal), recipe.artefacts
    signal += sum(_artefact(recipe, random, crops, n, signal, levels) for n in range(count))
    drift = jnp.where(random.chance(chances.gain_jump), 0.7, recipe.amplitudes.drift)
    gains = jnp.where(
        np.arange(BASELINE_FRAMES + FRAMES) < BASELINE_FRAMES, random.log_normal(0, drift), 1
    )
    gains *= jnp.where(random.chance(0.5, (CHANNELS, 1)), -1, 1)
    samples = _recorded(recipe, random, signal.reshape(CHANNELS, -1, recipe.window), gains)

    chance, is_lead = random.uniform(), np.arange(samples.shape[1]) < BASELINE_FRAMES
    is_short = chance < chances.own_baseline
    in_baseline = (is_lead != is_short) & (chance < 1 - chances.no_baseline)
    seizure = crops.is_seizure * curve.reshape(FRAMES, -1).mean(axis=1)
    return Example(samples, in_baseline, is_short, crops.segment, seizure)


def _event(
    recipe: Recipe, random: Random, crops: Crops, background_speed: Array
) -> tuple[Signal, Array, Array, Array]:
    """Gives the event in its place, its start, its envelope, and whether it was hastened."""
    chances, rate_hz, length = recipe.augment, recipe.bank.rate_hz, FRAMES * recipe.window
    is_mixed, chance = crops.source == Source.MIXED, random.uniform()
    is_fast = is_mixed & (chance > 1 - chances.hastened)
    speed = jnp.select(
        [is_fast, is_mixed & (chance < chances.slowed), is_mixed],
        [
            random.uniform(*FAST),
            random.uniform(*SLOW),
            random.log_normal(0, 5 / 3 * chances.time_stretch),
        ],
        background_speed,
    )
    speed = mixing.playable(speed, FAST[1])
    repeats = (crops.source != Source.SIMULATED) & random.chance(chances.filled)
    available = jnp.where(
        repeats, length, (crops.lengths[0] / speed).clip(SHORTEST_EVENT_S * rate_hz)
    )
    start, stop = mixing.place(random, available, length, rate_hz, chances.brief, chances.filled)
    start, stop = jnp.where(crops.is_alone, 0, start), jnp.where(crops.is_alone, length, stop)
    spare = (crops.lengths[0] - (stop - start) * speed).clip(0)
    first = jnp.floor(jnp.where(crops.from_onset & (start > 0), 0, random.uniform(0, spare)))
    if recipe.has_real_events or chances.time_stretch:
        event = mixing.time_stretch(crops.event, speed, first - start * speed, length, FAST[1])
        event -= mixing.offset_of(crops.event)
    else:
        event = mixing.shift(crops.event, start - first, length)
    curve = (crops.source != Source.NONE) * mixing.envelope(random, start, stop, length, rate_hz)
    return event, start, curve, is_fast


def _to_scale(
    recipe: Recipe,
    random: Random,
    crops: Crops,
    event: Signal,
    curve: Array,
    levels: Float[Array, "channel 1"],
    is_fast: Array,
) -> tuple[Signal, Array]:
    """Sizes the event against the background's `levels`, and draws the background's share."""
    amplitudes, is_simulated = recipe.amplitudes, crops.source == Source.SIMULATED
    # Normal events span the same sizes, but are small more often: growth is a sign, if a weak one.
    seizure = random.log_normal(*amplitudes.seizure).clip(amplitudes.least_seizure)
    size = jnp.where(crops.is_seizure, seizure, random.log_normal(0.4, 0.7))
    is_faint = is_fast | random.chance(recipe.augment.low_voltage)
    size = jnp.where(is_faint, random.log_uniform(0.5, 2), size)
    own = mixing.level(event, recipe.bank.rate_hz, curve)
    real = jax.lax.rsqrt((own * own.max()).clip(1e-30))  # quiet channels stay somewhat quieter
    gains = size * levels * jnp.where(is_simulated, random.uniform(0.5, 1, (CHANNELS, 1)), real)
    simulated = random.uniform(*amplitudes.background_under_simulated)
    share = jnp.where(is_simulated, simulated, random.uniform(0.1, 1))
    share = jnp.minimum(share, size / amplitudes.least_contrast)
    takes_over = crops.source == Source.CONCATENATED
    gains, share = computed_once((jnp.where(takes_over, 1, gains), ~takes_over * share))
    return gains * event, share


def _artefact(
    recipe: Recipe, random: Random, crops: Crops, number: int, signal: Signal, levels: Array
) -> Signal:
    """Places a simulated artefact or normal rhythm. A steady one is in the baseline too."""
    chances, rate_hz, available = recipe.augment, recipe.bank.rate_hz, crops.lengths[1 + number]
    lead, length = BASELINE_FRAMES * recipe.window, FRAMES * recipe.window
    start, stop = mixing.place(random, available, length, rate_hz, chances.brief, chances.filled)
    curve = jnp.pad(mixing.envelope(random, start, stop, length, rate_hz), (lead, 0))
    curve = jnp.where(computed_once(random.chance(chances.steady_artefact)), 1, curve)
    wave = crops.artefacts[number]
    first = start - random.uniform(0, jnp.minimum(available, length) - (stop - start))
    sizes = random.log_normal(random.normal(0.6, 0.85), 0.55, (CHANNELS, 1))
    is_limited = crops.is_seizure & (np.arange(CHANNELS) < CHANNELS // 2)[:, None]
    loudest = LOUDEST_ARTEFACT_IN_SEIZURE / jnp.sqrt(jnp.square(wave[::16]).mean()).clip(1)
    sizes = jnp.where(is_limited, jnp.minimum(sizes, loudest), sizes)
    if recipe.amplitudes.artefacts_follow_event:
        levels = mixing.level(signal, rate_hz, curve)
    placed = curve * mixing.shift(wave, lead + first, lead + length)
    sizes, placed = computed_once((sizes * levels, placed))
    return sizes * placed


def _recorded(recipe: Recipe, random: Random, frames: Array, gains: Array) -> Array:
    """Gives (channel, frame, time) as a random amplifier and a short file would have them."""
    chances, rate_hz = recipe.augment, recipe.bank.rate_hz
    frames, gains = computed_once((frames, gains))
    is_lost = jnp.isnan(frames.sum(axis=-1, keepdims=True))
    signal = jnp.where(is_lost, 0, gains[..., None] * frames).reshape(CHANNELS, -1)
    if not recipe.is_intracranial:  # where a low-pass would take the best of the evidence
        signal = filters.random_filter(random, signal, rate_hz, chances.lowpass)
        signal = filters.noise_and_clipping(
            random, signal, rate_hz, chances.noise, chances.clipping
        )
    kept = jnp.floor(jnp.where(random.chance(chances.cut_short), random.uniform(2, FRAMES), FRAMES))
    first, frame = (
        jnp.floor(random.uniform(0, FRAMES - kept + 1)),
        np.arange(-BASELINE_FRAMES, FRAMES),
    )
    is_lost |= ((frame >= 0) & ((frame < first) | (frame >= first + kept)))[:, None]
    frames = jnp.where(computed_once(is_lost), 0, signal.reshape(frames.shape))
    if not chances.mirrored:
        return frames
    half = recipe.window // 2  # a clip of half a frame is mirrored to fill one
    mirrored = jnp.concatenate([frames[..., :-half], frames[..., half - 1 :: -1]], axis=-1)
    return jnp.where(computed_once(random.chance(chances.mirrored)), mirrored, frames)
