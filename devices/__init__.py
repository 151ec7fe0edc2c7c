"""Field devices as pure state machines: inputs and the time go in, outputs and a deadline come out."""
