"""Python runs this first in each process that a test starts."""

import os

import seeding

if seeding.VARIABLE in os.environ:
    seeding.install(os.environ[seeding.VARIABLE])
