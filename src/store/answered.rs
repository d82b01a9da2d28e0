//! The forms, requests and pages that work only once, and have been answered.

use super::database::Store;
use super::statement::{Statement, sql};
use crate::base::problem::Result;
use crate::base::time::Time;

/// The record of one of them.
pub struct Answered {
    /// When it was answered, or when work on it began if it has not been yet.
    pub at: Time,
    /// A digest of the cookies that came with it.
    pub receipt: String,
    /// Whether a form has been answered. A page always has.
    pub is_settled: bool,
    /// A form's sealed answer. Empty until there is one, and again soon after.
    pub answer: String,
}

impl Store {
    /// The record with this ID, if there is one.
    pub async fn answered(&self, id: &str) -> Result<Option<Answered>> {
        let query = sql!(
            "SELECT answered_at, is_settled, receipt, answer FROM answered WHERE id = $1",
            id
        );
        let row = self.first(query).await?;
        Ok(row.map(
            |(at, is_settled, receipt, answer): (i64, i64, String, String)| Answered {
                at: Time(at),
                is_settled: is_settled == 1,
                receipt,
                answer,
            },
        ))
    }

    /// When the newest form beyond the newest `most` was made, if there are that many.
    pub async fn newest_surplus_form(&self, most: u32) -> Result<Option<Time>> {
        let query = "SELECT made_at FROM answered WHERE is_form = 1 ORDER BY made_at DESC LIMIT 1 OFFSET $1";
        let rows: Vec<(i64,)> = self.report(sql!(query, most)).await?;
        Ok(rows.first().map(|(at,)| Time(*at)))
    }
}

/// Records that work on a form has begun. It is a guard, which changes nothing the second time.
pub fn claim_form(id: &str, made_at: Time, receipt: &str, now: Time) -> Statement {
    let insert =
        "INSERT INTO answered (id, is_form, made_at, answered_at, is_settled, receipt, answer)
                  VALUES ($1, 1, $2, $3, 0, $4, '') ON CONFLICT DO NOTHING";
    sql!(insert, id, made_at, now, receipt).guard().transient()
}

/// Keeps a form's sealed answer.
pub fn save_answer(id: &str, answer: String, now: Time) -> Statement {
    sql!(
        "UPDATE answered SET answer = $2, is_settled = 1, answered_at = $3 WHERE id = $1",
        id,
        answer,
        now
    )
    .transient()
}

/// Records that a page or request is being answered. It is a guard, which changes nothing if it
/// has been already, unless that was after `repeat_since` and to the same cookies.
pub fn claim_page(id: &str, receipt: &str, repeat_since: Time, now: Time) -> Statement {
    let upsert =
        "INSERT INTO answered AS a (id, is_form, made_at, answered_at, is_settled, receipt, answer)
                  VALUES ($1, 0, $4, $4, 1, $2, '')
                  ON CONFLICT (id) DO UPDATE SET receipt = excluded.receipt
                  WHERE a.receipt = $2 AND a.answered_at > $3 AND a.answered_at <= $4";
    sql!(upsert, id, receipt, repeat_since, now).guard()
}

/// Records that something has been used. It is a guard, which changes nothing the second time.
pub fn spend(id: &str, now: Time) -> Statement {
    claim_page(id, "", now, now)
}

/// Deletes the answers that were given before this.
pub fn drop_answers(before: Time) -> Statement {
    sql!(
        "UPDATE answered SET answer = '' WHERE is_form = 1 AND answer <> '' AND answered_at < $1",
        before
    )
}

/// Forgets the forms that were made at this instant or before.
pub fn purge_forms(made_until: Time) -> Statement {
    sql!(
        "DELETE FROM answered WHERE is_form = 1 AND made_at <= $1",
        made_until
    )
}

/// Forgets the pages and requests that were answered before this.
pub fn purge_pages(before: Time) -> Statement {
    sql!(
        "DELETE FROM answered WHERE is_form = 0 AND made_at < $1",
        before
    )
}
