"""Scoring one recording as a pure function of a state and the next block of frames.

The state is a pytree, so it can be saved and restored. How the frames are cut into blocks does not
change the scores. `jax.vmap` makes a batch of recordings, and `Layout.axis` divides each one's
channels among devices. Arrays have room for more channels and frames than are in use, and loops
pass over only those that are, so that one compiled program serves every montage and length.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from eegjax.methods.channelwise import baseline, pooling
from eegjax.methods.channelwise.method import ChannelWise
from eegjax.methods.method import Variables
from eegjax.models.layers import computed_once


class Layout(NamedTuple):
    """The sizes of a device's arrays. None of them affects a score."""

    channels: int  # that there is room for
    frames: int  # in a block, at most
    axis: str | None = None  # of D devices, of which device d has channels d, d + D, ...
    channels_at_once: int = 0  # that the networks take at a time; 0 is all


class State(NamedTuple):
    channels: Any  # of the recording, over all devices
    received: Any  # frames so far
    scored: Any
    is_given: Any  # whether `baseline` is the patient's, or stands in where there is none
    baseline: Float[Any, "channel 1 band"]
    history: Float[Any, "channel group band"]  # past background, the latest last
    features: Float[Any, "channel slot feature"]  # frame n is in slot n % slots


class Block(NamedTuple):
    """The next frames. A gap in the recording is `method.context` frames of zeros."""

    samples: Float[Any, "row time"]  # channel c's frame n is in row c * count + n
    count: Any  # of frames
    is_last: Any


class Scores(NamedTuple):
    """Of the `count` frames that this step made final. NaN is a frame without signal."""

    count: Any
    lacks_baseline: Any  # whether `State.baseline` had to stand in
    score: Float[Any, " frame"]
    channel_score: Float[Any, "frame channel"]
    descriptions: Float[Any, "frame feature"]  # empty unless the detector has been adapted


def init_state(
    method: ChannelWise, layout: Layout, channels: int, baseline: np.ndarray, is_given: bool
) -> State:
    """Makes the state before a recording's first frame, from `method.initial_baseline`."""
    spec = method.baseline
    slots = method.context + method.lookahead + layout.frames
    spare = ((0, layout.channels - len(baseline)), (0, 0), (0, 0))
    return State(
        np.int32(channels),
        np.int32(0),
        np.int32(0),
        np.array(is_given),
        np.pad(baseline.astype(np.float32), spare, constant_values=np.nan),
        np.full((layout.channels, spec.history_groups, method.band_count), np.nan, np.float32),
        np.zeros((layout.channels, slots, method.feature_count), np.float32),
    )


def step(
    method: ChannelWise, layout: Layout, variables: Variables, state: State, block: Block
) -> tuple[State, Scores]:
    """Takes in a block, and scores the frames whose look-ahead is complete; after the last, all."""
    size, state = method.baseline.update_frames, jax.tree.map(jnp.asarray, state)
    with jax.default_matmul_precision("highest"):  # rounding would move the edges of events
        state = _receive(method, layout, variables, state, block)
        fewest = jnp.where(block.is_last, 1, method.lookahead)

        def score_next(carry: tuple[Array, Array, Scores]) -> tuple[Array, Array, Scores]:
            scored, history, (count, lacked, *arrays) = carry
            history, new = _score(method, layout, variables, state, scored, history)
            arrays = [
                jax.lax.dynamic_update_slice_in_dim(x, part, count, axis=0)
                for x, part in zip(arrays, new[2:], strict=True)
            ]
            scores = Scores(count + new.count, lacked | new.lacks_baseline, *arrays)
            return scored + new.count, history, scores

        room = -(-(method.lookahead + layout.frames - 1) // size) * size
        shapes = [(room,), (room, layout.channels), (room, method.description_size(variables))]
        none = Scores(jnp.int32(0), jnp.array(False), *(jnp.zeros(x, jnp.float32) for x in shapes))
        scored, history, scores = jax.lax.while_loop(
            lambda carry: state.received - carry[0] >= fewest,
            score_next,
            (state.scored, state.history, none),
        )
    return state._replace(scored=scored, history=history), scores


def flush(
    method: ChannelWise, layout: Layout, variables: Variables, state: State
) -> tuple[State, Scores]:
    """Scores all the frames that still wait, as at the recording's end."""
    nothing = jnp.zeros((layout.channels * layout.frames, method.window), jnp.float32)
    return step(method, layout, variables, state, Block(nothing, 0, True))


def _receive(
    method: ChannelWise, layout: Layout, variables: Variables, state: State, block: Block
) -> State:
    """Adds the features of the block's frames to the state."""
    rows, room = _own_channels(layout, state) * block.count, layout.channels * layout.frames
    at_once = min(layout.channels_at_once * method.baseline.update_frames or room, room)

    def add(turn: Array, features: Array) -> Array:
        first = jnp.minimum(turn * at_once, room - at_once)
        samples = jax.lax.dynamic_slice_in_dim(block.samples, first, at_once)
        channel, frame = jnp.divmod(first + jnp.arange(at_once), jnp.maximum(block.count, 1))
        slot = (state.received + frame) % features.shape[1]
        return features.at[channel, slot].set(method.encode(variables, samples), mode="drop")

    features = jax.lax.fori_loop(0, -(-rows // at_once), add, state.features)
    return state._replace(features=features, received=state.received + block.count)


def _score(
    method: ChannelWise,
    layout: Layout,
    variables: Variables,
    state: State,
    start: Array,
    history: Array,
) -> tuple[Array, Scores]:
    """Scores the frames from `start` that share a baseline, and gives the history after them."""
    spec, size = method.baseline, method.baseline.update_frames
    bands = _held(layout, state, start, 2 * size, slice(-method.band_count, None))
    ahead = baseline.group_means(bands, spec)
    groups = jnp.concatenate([history, ahead], axis=1)
    frames = spec.group_frames * jnp.isfinite(groups[..., :1]).sum(axis=1, keepdims=True)
    most = _from_all_devices(layout, frames).max()
    lacks = ~state.is_given & (most > 0) & (most < spec.fewest_frames)
    is_fixed = state.is_given | lacks
    own = jnp.where(frames < spec.fewest_frames, jnp.nan, baseline.baseline_of(groups, spec))
    usual = jnp.where(is_fixed, state.baseline, own)
    is_short = ~is_fixed & (frames < spec.trusted_frames)

    logits = _channel_logits(method, layout, variables, state, start, usual, is_short)
    logits = jnp.where(jnp.isfinite(bands[:, :size, 0]), logits, jnp.nan)
    change = jnp.where(state.is_given, bands[:, 0] - usual[:, 0], jnp.nan)
    every, change = jnp.split(_from_all_devices(layout, jnp.hstack([logits, change])), [size], 1)

    def features_around(margin: int, columns: slice) -> Array:
        held = _held(layout, state, start - margin, size + 2 * margin, columns)
        return _from_all_devices(layout, held)

    shift, descriptions = method.adaptation(variables, features_around, every, state.channels)
    pooled = pooling.pool_channels(every + shift, method.pooling)
    pooled += jnp.where(state.received == 1, pooling.one_frame_logit(change, method.pooling), 0)
    is_background = jnp.nanmax(pooled.reshape(-1, spec.group_frames), axis=1) < spec.seizure_logit
    history = baseline.remembered(history, ahead[:, : len(is_background)], is_background)
    count = jnp.minimum(state.received - start, size)
    channel_score = jax.nn.sigmoid(logits + shift).T
    return history, Scores(count, lacks, jax.nn.sigmoid(pooled), channel_score, descriptions)


def _channel_logits(
    method: ChannelWise,
    layout: Layout,
    variables: Variables,
    state: State,
    start: Array,
    usual: Array,
    is_short: Array,
) -> Float[Array, "channel frame"]:
    """Runs the temporal networks on channels packed end to end, so that a clip needs no padding."""
    size, context, channels = method.baseline.update_frames, method.context, layout.channels
    first = jnp.maximum(start - context, 0)
    count = jnp.minimum(start + size + context, state.received) - first
    # Unknown frames keep the receptive field from crossing between channels, unless context does.
    stride = jnp.where(count == size + 2 * context, count, count + method.longest_hop)
    length = (layout.channels_at_once or channels) * (size + 2 * context)
    length += 0 if layout.channels_at_once > 1 else channels * method.longest_hop
    own, at_once = _own_channels(layout, state), length // stride
    unknown = np.zeros(method.feature_count, np.float32)
    unknown[-method.band_count :] = np.nan
    place, offset = jnp.divmod(jnp.arange(length), stride)

    def add(turn: Array, logits: Array) -> Array:
        channel, frame = turn * at_once + place, first + offset
        is_real = (place < at_once) & (offset < count) & (channel < own)
        slot = frame % state.features.shape[1]
        features = jnp.where(is_real[:, None], state.features[channel, slot], unknown)
        packed = computed_once((features, usual[channel, 0], is_short[channel, 0]))
        result = method.logits(variables, *(x[None] for x in packed))[0]
        column = jnp.where(is_real & (frame >= start), frame - start, size)
        return logits.at[channel, column].set(result, mode="drop")

    return jax.lax.fori_loop(0, -(-own // at_once), add, jnp.zeros((channels, size), jnp.float32))


def _held(layout: Layout, state: State, start: Array, count: int, columns: slice) -> Array:
    """Gives (channel, frame, feature), with NaN where there is no such channel or frame."""
    frame = start + jnp.arange(count)
    is_used = jnp.arange(layout.channels)[:, None] < _own_channels(layout, state)
    is_real = is_used & (frame >= 0) & (frame < state.received)
    held = state.features[..., columns].take(frame % state.features.shape[1], axis=1, mode="clip")
    return jnp.where(is_real[..., None], held, jnp.nan)


def _own_channels(layout: Layout, state: State) -> Array:
    if layout.axis is None:
        return jnp.asarray(state.channels)
    return -((jax.lax.axis_index(layout.axis) - state.channels) // jax.lax.axis_size(layout.axis))


def _from_all_devices(layout: Layout, values: Array) -> Array:
    """Gives (channel, ...) in the montage's order."""
    if layout.axis is None:
        return values
    return jax.lax.all_gather(values, layout.axis, axis=1).reshape(-1, *values.shape[1:])
