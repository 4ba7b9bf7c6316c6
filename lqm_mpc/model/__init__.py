"""The link queue model: equations, compiled rollout and adjoint, state space, CasADi form."""
