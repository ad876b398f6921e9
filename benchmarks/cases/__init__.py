"""One module per benchmark, each with `measure(quick) -> list[Result]`."""
