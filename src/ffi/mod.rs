//! The C exports: thin calls into `solver`, behind one guard.
