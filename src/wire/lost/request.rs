//! Reads the four LoST requests.

use super::{CIVIC, Error, GEODETIC};
use crate::model::{Place, Service, Warning, Warnings};
use crate::wire::pidf::{civic, shape};
use crate::wire::values;
use crate::wire::xml::{Element, Node, Source, ns};

const MAX_VIAS: usize = 32;

pub struct Request {
    pub question: Question,
    /// The servers that it has passed.
    pub path: Vec<String>,
    /// The service as the request spells it. Empty if it names none.
    pub spelling: String,
}

pub enum Question {
    FindService {
        location: Located,
        service: Service,
        boundary_by_value: bool,
        validate: bool,
    },
    GetServiceBoundary {
        key: String,
    },
    /// With no location, the services anywhere.
    ListServices {
        location: Option<Located>,
        parent: Option<Service>,
    },
}

pub struct Located {
    pub id: String,
    pub place: Place,
}

impl Request {
    pub fn read(bytes: &[u8], charset: Option<&str>) -> Result<Self, Error> {
        let source = Source::decode(bytes, charset).map_err(Error::bad_request)?;
        let document = source.parse().map_err(Error::bad_request)?;
        let root = document.root_element();

        let named = |urn: String| {
            Service::parse(&urn).ok_or_else(|| {
                Error::new("serviceNotImplemented", "the service is not a service URN")
            })
        };
        let spelling = root.value_of(ns::LOST, "service");
        let service = spelling.clone().map(named).transpose()?;
        let question = question(root, service)?;

        let vias =
            root.one(ns::LOST, "path").map(|path| path.all(ns::LOST, "via")).unwrap_or_default();
        Ok(Self {
            question,
            spelling: spelling.unwrap_or_default(),
            path: vias.into_iter().filter_map(|via| via.attr("source")).take(MAX_VIAS).collect(),
        })
    }
}

fn question(root: Node, service: Option<Service>) -> Result<Question, Error> {
    if ![ns::LOST, ""].contains(&root.namespace()) {
        return Err(Error::bad_request("it is not in the LoST namespace"));
    }

    match root.tag_name().name() {
        "findService" => {
            let boundary = root.attr("serviceBoundary");
            let validate = root.attr("validateLocation").and_then(|text| values::boolean(&text));
            Ok(Question::FindService {
                location: location(root)?,
                service: service.unwrap_or_else(Service::sos),
                boundary_by_value: boundary.is_some_and(|form| form.eq_ignore_ascii_case("value")),
                validate: validate.unwrap_or(false),
            })
        }
        "getServiceBoundary" => {
            let key = root.attr("key").ok_or_else(|| Error::bad_request("it has no key"))?;
            Ok(Question::GetServiceBoundary { key })
        }
        "listServices" => Ok(Question::ListServices { location: None, parent: service }),
        "listServicesByLocation" => {
            Ok(Question::ListServices { location: Some(location(root)?), parent: service })
        }
        _ => Err(Error::bad_request("the root element is not a LoST request")),
    }
}

/// The first location in a profile that we know (RFC 5222 section 12.1).
fn location(request: Node) -> Result<Located, Error> {
    let given = request.all(ns::LOST, "location");
    let is_known = |profile: String| {
        [GEODETIC, "geodetic-3d", CIVIC].iter().any(|known| known.eq_ignore_ascii_case(&profile))
    };
    let Some(element) = given.iter().find(|element| element.attr("profile").is_none_or(is_known))
    else {
        let profiles: Vec<_> = given.iter().filter_map(|element| element.attr("profile")).collect();
        return Err(if given.is_empty() {
            Error::bad_request("it has no location")
        } else {
            Error::unknown_profiles(&profiles)
        });
    };

    // RFC 5222 names an SRSInvalid error that its schema lacks, so an unknown coordinate system
    // is a locationInvalid too.
    let place = place(*element).map_err(|why| Error::new("locationInvalid", why.message()))?;
    Ok(Located { id: element.attr("id").unwrap_or_default(), place })
}

fn place(location: Node) -> Result<Place, Warning> {
    let warnings = &mut Warnings::new();
    let found =
        location.elements().find(|child| shape::is_shape(*child) || civic::is_address(*child));
    let element = found.ok_or(Warning::NoLocation)?;

    if shape::is_shape(element) {
        return shape::read(element, warnings).map(Place::Geodetic);
    }

    let address = civic::read(element, warnings);
    if address.is_place() { Ok(Place::Civic(address)) } else { Err(Warning::AddressIncomplete) }
}
