"""The corpora of short clips, whose labels are in the files' names."""

# The first group is the patient or set, and the second tells a seizure.
UPENN_CLIP = r"(.+)_(interictal|ictal|test)_segment_\d+\.mat"
BONN_SEGMENT = r"(([ZONFS])\d{3})\.txt"
BONN_SEIZURE_SET = "S"
