//! Questions that take several runs. Each study calls the pipeline in `simulation`, and none has a copy of it.

pub mod comparison;
pub mod library;
pub mod sweep;
mod threads;
pub mod tune;
pub mod validation;
pub mod whatif;
