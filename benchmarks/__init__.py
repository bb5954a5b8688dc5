"""Speed and memory benchmarks. Each `bench_NAME.py` has a `measure(options)` that yields rows."""
