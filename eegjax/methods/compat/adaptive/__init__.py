"""The detector for any montage, which measures against the patient's own background."""
