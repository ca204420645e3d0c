"""The release, which package.xml repeats."""

VERSION = "0.1.0"
