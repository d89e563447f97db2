"""The interface of the released commit, 2e08ba8, which later commits have to keep.

recorded/  what its programs accepted and printed, reduced to names and types
saved/     files that its programs wrote, as they wrote them
facts      compares what the programs do now with what is recorded

The tests also make the records. After a release, point them at its build:

    ELSR_RECORD=1 ELSR_BUILD=/path/to/release/build python3 -m pytest tests/e2e/released
"""
