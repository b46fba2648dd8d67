//! The `overhear` command.

mod advice;
mod arguments;
mod batch;
mod calibrate;
mod convert;
mod following;
mod inputs;
mod notation;
mod outputs;
mod part;

use std::process::ExitCode;

use arguments::{Arguments, Command};

fn main() -> ExitCode {
    let outcome = match Arguments::read().command {
        Command::Transcribe(request) => batch::run(&request),
        Command::Convert(request) => convert::run(&request),
        Command::Calibrate(request) => calibrate::run(&request),
    };
    match outcome {
        Ok(0) => ExitCode::SUCCESS,
        Ok(_failures) => ExitCode::FAILURE,
        Err(refusal) => {
            eprintln!("error: {}", overhear_support::printable(refusal));
            ExitCode::from(2)
        }
    }
}
