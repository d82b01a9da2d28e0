//! Answers each form once. The second half of a double click gets a copy of the first answer.

use actix_web::HttpResponse;
use actix_web::body::MessageBody;
use actix_web::http::{StatusCode, header};
use serde::{Deserialize, Serialize};

use super::visit::Visit;
use crate::base::problem::Result;
use crate::base::text;
use crate::signin::once::{self, Arrival, FormToken};

/// The field in which a script says how many milliseconds the page had been open. It differs between two clicks.
pub const OPEN_FOR: &str = "open_for";

/// A response, as it is kept for a moment.
#[derive(Serialize, Deserialize)]
struct Answer {
    status: u16,
    headers: Vec<(String, String)>,
    /// As base64.
    body: String,
}

impl Visit {
    /// Has `respond` answer a form with these fields, or tells it why the form must be refused.
    /// It is not called for the second half of a double click.
    pub async fn answer_once<'a>(
        &self,
        token: &FormToken,
        fields: impl Iterator<Item = (&'a str, &'a [u8])>,
        respond: impl AsyncFnOnce(Result<()>) -> HttpResponse,
    ) -> HttpResponse {
        let mut fields: Vec<_> = fields.filter(|(name, _)| *name != OPEN_FOR).collect();
        fields.sort_unstable();
        let mut content = vec![self.request.path().as_bytes()];
        content.extend(
            fields
                .iter()
                .flat_map(|(name, value)| [name.as_bytes(), value]),
        );

        let claim =
            match once::claim_form::<Answer>(&self.service, &self.client, token, &content).await {
                Ok(Arrival::First(claim)) => claim,
                Ok(Arrival::Repeat {
                    answer,
                    was_seen: false,
                }) => return answer.into_response(),
                // A redirect holds no secret. The browser had it, and a second click cut the next request short.
                Ok(Arrival::Repeat {
                    mut answer,
                    was_seen: true,
                }) if answer.status == StatusCode::SEE_OTHER.as_u16() => {
                    answer
                        .headers
                        .retain(|(name, _)| name != header::SET_COOKIE.as_str());
                    return answer.into_response();
                }
                Ok(Arrival::Repeat { .. }) => return respond(Err(once::sent_already())).await,
                Err(problem) => return respond(Err(problem)).await,
            };
        let mut response = respond(Ok(())).await;
        self.give_receipt();
        self.cookies.write_to(&mut response);
        let answer = Answer::of(response);
        // If this fails the form is still used up, and a second click is told so.
        let _ = claim.settle(&self.service, &answer).await;
        answer.into_response()
    }
}

impl Answer {
    fn of(response: HttpResponse) -> Self {
        let (head, body) = response.into_parts();
        let as_text = |(name, value): (&header::HeaderName, &header::HeaderValue)| {
            (
                name.to_string(),
                String::from_utf8_lossy(value.as_bytes()).into_owned(),
            )
        };
        Self {
            status: head.status().as_u16(),
            headers: head.headers().iter().map(as_text).collect(),
            body: text::base64(body.try_into_bytes().unwrap_or_default()),
        }
    }

    fn into_response(self) -> HttpResponse {
        let mut response = HttpResponse::build(
            StatusCode::from_u16(self.status).unwrap_or(StatusCode::INTERNAL_SERVER_ERROR),
        );
        for header in self.headers {
            response.append_header(header);
        }
        response.body(text::from_base64(&self.body).unwrap_or_default())
    }
}
