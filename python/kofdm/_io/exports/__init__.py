"""The files that `kofdm rx` writes about the frames. docs/recordings.md describes each."""
