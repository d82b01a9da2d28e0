//! The operating system: the clock, random bytes, and files.

mod files;
mod host;

pub use files::{
    cannot_write, create_file, create_private_folder, create_public_file, folder_of, lock_alone,
    lock_folder_of, lock_shared, read_file, read_input, replace_file, set_mode, unused_name,
};
pub use host::{allow_many_open_files, now, operator, own_addresses, random, random_hex};
