"""Train regulation by model predictive control, after Shang, Zhan and Chen (2020)."""
