//! The `overhear` command.

mod arguments;
mod batch;
mod calibrate;
mod outputs;

use std::process::ExitCode;

use clap::Parser;

use arguments::{Arguments, Command};

fn main() -> ExitCode {
    let outcome = match Arguments::parse().command {
        Command::Transcribe(request) => batch::run(&request),
        Command::Calibrate(lesson) => calibrate::run(&lesson),
    };
    match outcome {
        Ok(0) => ExitCode::SUCCESS,
        Ok(_failures) => ExitCode::FAILURE,
        Err(refusal) => {
            eprintln!("error: {}", overhear_engine::internals::printable(refusal));
            ExitCode::from(2)
        }
    }
}
