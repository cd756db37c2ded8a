"""The label files of the public corpora, for their builders and for any folder that holds them."""
