//! Programs written against each release. They use all that it made public, and must go on
//! compiling and passing. Never edit one: a new release adds a file.

mod v0_1_commands;
mod v0_1_library;
