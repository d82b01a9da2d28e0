//! Reads the fields that several forms have.

use crate::base::address::Parameters;
use crate::base::problem::Result;
use crate::signin::Credentials;
use crate::signin::second_factor::Answer;

/// The name that was typed, fit to be shown in a form again.
pub fn typed_name(fields: &Parameters) -> String {
    let name = fields
        .text("username")
        .unwrap_or_default()
        .replace(char::is_control, "");
    format!("{name:.256}")
}

/// The name and password that were typed.
pub fn credentials(fields: &Parameters) -> Result<Credentials> {
    Credentials::new(&fields.text("username")?, fields.text("password")?.into())
}

/// The passkey's answer or the code that the form holds, if either.
pub fn factor_answer(fields: &Parameters) -> Result<Option<Answer>> {
    let (code, credential) = (fields.text("code")?, fields.text("credential")?);
    if !credential.is_empty() {
        return Ok(Some(Answer::Passkey {
            state: fields.text("challenge")?,
            credential,
        }));
    }
    Ok((!code.trim().is_empty()).then_some(Answer::Code(code)))
}

/// Whether "This is my own device" was ticked.
pub fn is_own_device(fields: &Parameters) -> bool {
    fields
        .raw("own_device")
        .is_some_and(|value| !value.is_empty())
}
