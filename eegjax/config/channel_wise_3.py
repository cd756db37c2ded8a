"""What the channel-wise detectors of format 3 did, in the keys that format 4 added."""

from typing import Any

# fmt: off
_BASELINE = {
    "fewest_frames": 10, "group_frames": 4, "history_groups": 75, "largest_fall": 6.0,
    "largest_rise": 8.0, "loose_lead_ratio": 30.0, "loud_quantile": 0.75, "quantile": 0.25,
    "seizure_logit": 0.0, "shortest_given_s": 10.0, "trusted_frames": 90, "update_frames": 152,
}
_CONTEXT = {
    "attended_frames": 0, "averaged_frames": 8, "dilations": [1, 2, 4],
}
_POOLING = {
    "channels": 3, "channels_without_penalty": 16, "fewest_to_limit_lead": 4,
    "high_gamma_bands": 2, "largest_lead": 1.0, "largest_rise": 3.0, "one_channel_penalty": 1.0,
    "one_frame_penalty": 1.5, "usual_rise": 0.5,
}
CHANNEL_WISE_3: dict[str, dict[str, Any]] = {
    "dual_view": {
        "adaptation": {
            "largest_logit": 12.0, "places": 18, "smoothing": [1.0, 2, 3, 2, 1], "units": [2.5,
            2.0, 2.6, 12.0, 1.15, 5.2],
        },
        "augment": {
            "artefact": 0.42, "artefact_in_seizure": 0.42, "brief": 0.15,
            "burst_suppression": 0.04, "clipping": 0.04, "cut_short": 0.15, "examples_per_crop": 1,
            "filled": 0.35, "gain_jump": 0.08, "hastened": 0.06, "low_voltage": 0.08,
            "lowpass": 0.7, "mirrored": 0.06, "no_baseline": 0.08, "noise": 0.5,
            "normal_sources": [0.42, 0.13, 0.33, 0.12], "own_baseline": 0.22,
            "second_artefact": 0.29, "seizure": 0.42, "seizure_sources": [0.0, 0.35, 0.55, 0.1],
            "slowed": 0.08, "steady_artefact": 0.25, "time_stretch": 0.12,
        },
        "baseline": _BASELINE,
        "context": _CONTEXT,
        "features": {
            "band_starts_hz": [0.5, 2, 3.5, 5.5, 8, 11, 15, 20, 27, 35], "bin_edges_hz": [0.5, 1.0,
            1.5, 2.0, 2.5, 3.0, 3.5, 4.0, 4.5, 5.0, 5.5, 6.0, 6.5, 7.0, 7.5, 8.0, 8.5, 9.0, 9.5,
            10.0, 10.5, 11.0, 11.5, 12, 13, 14, 15, 16, 17, 18, 19, 20, 21, 22, 23, 24, 26, 28, 30,
            32, 34, 36, 38, 40, 42, 44], "high_band_starts_hz": [66.0, 106],
            "high_band_width_hz": 8.0, "passband_hz": [0.25, 1.0, 40.0, 47.0],
            "power_floor": 0.0001, "waveform_samples": 192,
        },
        "pooling": _POOLING,
    },
    "masked_transformer": {
        "augment": {
            "artefact_in_seizure": 0.2, "brief": 0.25, "burst_suppression": 0.0, "clipping": 0.04,
            "cut_short": 0.15, "examples_per_crop": 1, "filled": 0.4, "gain_jump": 0.0,
            "low_voltage": 0.0, "lowpass": 0.7, "mirrored": 0.0, "no_baseline": 0.06, "noise": 0.5,
            "own_baseline": 0.3, "second_artefact": 0.0, "seizure": 0.35, "steady_artefact": 0.0,
            "time_stretch": 0.0,
        },
        "baseline": _BASELINE | {"largest_rise": 10.0},
        "context": _CONTEXT | {"attended_frames": 8},
        "features": {
            "edges_hz": [0.5, 1.5, 2.5, 3.5, 4.5, 5.5, 7.0, 8.5, 10.0, 12.0, 14.0, 17.0, 20.0,
            24.0, 30.0, 36.0, 44.0], "high_edges_hz": [65.0, 90.0, 125.0, 180.0, 250.0],
            "parts": 4, "power_floor": 0.0001, "set_edges_hz": [2.5, 12.0, 44.0],
            "usable_share": 0.45,
        },
        "pooling": _POOLING | {"high_gamma_bands": 0},
    },
}
# fmt: on
