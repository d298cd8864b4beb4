//! The program, tested as its users meet it: a file for each behaviour.

mod bad_input;
mod bgp;
mod browser;
mod clusters;
mod demands;
mod events;
mod faults;
mod fixed_point;
mod formats;
mod hurst;
mod library;
mod lockstep;
mod maps;
mod processes;
mod queueing;
mod random;
mod real_maps;
mod replay;
mod report;
mod results_folder;
mod support;
mod tcp;
mod validate;
mod watching;
