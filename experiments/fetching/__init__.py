"""`railgym fetch`: downloads the published files of a real city, and builds its set."""
