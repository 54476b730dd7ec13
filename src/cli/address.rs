//! The options that give a civic address.

use clap::Args;

use crate::model::Civic;

/// Each counts as a member of the command's group "caller".
#[derive(Args)]
pub struct AddressOptions {
    /// The postcode of an address
    #[arg(long, group = "caller")]
    postcode: Option<String>,
    /// Its city
    #[arg(long, group = "caller")]
    city: Option<String>,
    /// Its region or province
    #[arg(long, group = "caller")]
    region: Option<String>,
    /// Its country, as two letters
    #[arg(long, group = "caller")]
    country: Option<String>,
    /// Its street
    #[arg(long, group = "caller")]
    street: Option<String>,
    /// Its house number
    #[arg(long, value_name = "NUMBER", requires = "street")]
    house: Option<String>,
}

impl AddressOptions {
    /// It has no fields if no option is given.
    pub fn civic(&self) -> Civic {
        let given = [
            ("PC", &self.postcode),
            ("A3", &self.city),
            ("A1", &self.region),
            ("country", &self.country),
            ("RD", &self.street),
            ("HNO", &self.house),
        ];
        let field = |(name, value): (&str, &Option<String>)| {
            let value = value.as_deref().map(str::trim).filter(|value| !value.is_empty())?;
            Some((name.to_owned(), value.to_owned()))
        };

        Civic { fields: given.into_iter().filter_map(field).collect(), ..Civic::default() }
    }
}
