//! Sign-ins and refusals for the last two weeks: a strip of daily bars for each app.

use std::collections::BTreeMap;

use crate::base::problem::Result;
use crate::base::time::{DAY, Time};
use crate::service::Service;

const DAYS: u32 = 14;
const HEIGHT: i64 = 40;

pub struct Chart {
    pub first_day: String,
    pub strips: Vec<Strip>,
}

#[derive(Default)]
pub struct Strip {
    /// Empty for the sign-in form itself.
    pub app: String,
    pub name: String,
    pub sign_ins: i64,
    pub refusals: i64,
    pub days: Vec<Day>,
}

#[derive(Clone, Default)]
pub struct Day {
    pub date: String,
    pub sign_ins: i64,
    pub refusals: i64,
}

impl Chart {
    pub async fn of(service: &Service, now: Time) -> Result<Self> {
        let first = Time::parse(&now.date()).unwrap_or_default() - DAY * (DAYS - 1);
        let blank: Vec<Day> = (0..DAYS)
            .map(|day| Day {
                date: (first + DAY * day).date(),
                ..Day::default()
            })
            .collect();
        let mut strips: BTreeMap<String, Strip> = BTreeMap::new();
        for (index, start) in (0..DAYS).map(|day| first + DAY * day).enumerate() {
            for (app, sign_ins, refusals) in service.store.audit_counts(start, start + DAY).await? {
                let name = if app.is_empty() {
                    "Hallpass itself"
                } else {
                    service.app(&app).map_or(app.as_str(), |app| &app.name)
                };
                let fresh = Strip {
                    name: name.to_owned(),
                    app: app.clone(),
                    days: blank.clone(),
                    ..Strip::default()
                };
                let strip = strips.entry(app).or_insert(fresh);
                (strip.sign_ins, strip.refusals) =
                    (strip.sign_ins + sign_ins, strip.refusals + refusals);
                strip
                    .days
                    .get_mut(index)
                    .into_iter()
                    .for_each(|day| (day.sign_ins, day.refusals) = (sign_ins, refusals));
            }
        }
        let mut strips: Vec<Strip> = strips
            .into_values()
            .filter(|strip| strip.sign_ins + strip.refusals > 0)
            .collect();
        strips.sort_by_key(|strip| (!strip.app.is_empty(), -strip.sign_ins));
        Ok(Self {
            first_day: first.date(),
            strips,
        })
    }
}

impl Strip {
    /// Each strip has its own scale. Any count above zero shows.
    pub fn height(&self, count: &i64) -> i64 {
        let tallest = self
            .days
            .iter()
            .map(|day| day.sign_ins.max(day.refusals))
            .max()
            .unwrap_or(0)
            .max(1);
        (count * HEIGHT + tallest - 1) / tallest
    }
}
