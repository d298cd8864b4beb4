//! Questions that take several runs. Each study calls the pipeline in `simulation`, and none has a copy of it.

pub mod tune;
pub mod validation;
pub mod whatif;
