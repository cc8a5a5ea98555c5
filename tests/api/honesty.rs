//! Inputs that tempt a solver into a wrong answer.
