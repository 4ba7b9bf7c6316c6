"""The signal machine: the only code that switches a signal, whether pretimed, actuated or commanded."""
