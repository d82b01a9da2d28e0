//! Receives a console form, which may hold uploads.

use crate::admin::console_apps::Submission;
use crate::base::address::Parameters;
use crate::base::problem::{Code, Result};
use crate::web::http::Visit;

/// Two MiB of metadata and an icon, both as base64.
const LARGEST_FORM: usize = 4 << 20;

/// The fields of a posted form, multipart or plain.
pub async fn receive(visit: &Visit) -> Result<Submission> {
    let too_large =
        "The form is larger than the limit of 4 MiB. Metadata may have 2 MiB, and an icon 512 KiB.";
    let media_type = visit
        .request
        .headers()
        .get("content-type")
        .and_then(|value| value.to_str().ok());
    let Ok(boundary) = multer::parse_boundary(media_type.unwrap_or_default()) else {
        let fields = Parameters::parse(&visit.text_body(LARGEST_FORM, too_large).await?)?;
        return Ok(Submission(
            fields
                .decoded()?
                .into_iter()
                .map(|(name, value)| (name, value.into_bytes()))
                .collect(),
        ));
    };
    let body = visit.body(LARGEST_FORM, too_large).await?;
    let mut parts = multer::Multipart::new(
        futures_util::stream::iter([Ok::<_, std::io::Error>(body)]),
        boundary,
    );
    let unreadable = |error: multer::Error| Code::Malformed.because(format!("the form: {error}"));
    let mut form = Submission::default();
    while let Some(part) = parts.next_field().await.map_err(unreadable)? {
        let name = part.name().unwrap_or_default().to_owned();
        if form
            .0
            .insert(name, part.bytes().await.map_err(unreadable)?.into())
            .is_some()
        {
            return Err(Code::Malformed.saying("A field of the form is repeated."));
        }
    }
    Ok(form)
}
