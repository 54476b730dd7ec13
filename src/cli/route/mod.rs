//! `route`

mod picture;

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use clap::{ArgGroup, Args};
use serde_json::json;

use super::address::AddressOptions;
use super::input::{self, parse_cell, parse_metres, parse_position};
use super::inspect::read_message;
use super::output::{self, say};
use super::{ConfigFile, Verdict};
use crate::config::load_routes;
use crate::gateway::now;
use crate::model::{Cell, Metres, Position, Service, Shape};
use crate::routing::{BlemishKind, Decision, Query, Routes, Step};
use crate::wire::pemea;

#[derive(Args)]
#[command(group(ArgGroup::new("caller").required(true).multiple(true)))]
pub struct Options {
    /// An EDS to route
    #[arg(group = "caller", conflicts_with_all = ["position", "cell", "postcode", "city", "region", "country", "street"])]
    eds: Option<PathBuf>,
    /// A position, in decimal degrees
    #[arg(long, group = "caller", value_name = "LAT,LON", allow_hyphen_values = true, value_parser = parse_position)]
    position: Option<Position>,
    /// Route each LAT,LON line of standard input. A line with no route does not change the exit code
    #[arg(long, group = "caller", conflicts_with_all = ["eds", "position"])]
    positions: bool,
    /// The accuracy of the position
    #[arg(long, value_name = "METRES", value_parser = parse_metres)]
    radius: Option<Metres>,
    /// The serving cell, as MCC, MCC-MNC, MCC-MNC-CELL or MCC-MNC-AREA-CELL
    #[arg(long, visible_alias = "mcc", group = "caller", value_parser = parse_cell)]
    cell: Option<Cell>,
    #[command(flatten)]
    address: AddressOptions,
    /// Draw the areas, with their gaps and overlaps, as an SVG file. A --position is marked on it
    #[arg(long, group = "caller", value_name = "FILE", conflicts_with_all = ["eds", "positions"])]
    map: Option<PathBuf>,
    /// The service that is asked for
    #[arg(long, value_name = "URN", default_value = "urn:service:sos", value_parser = |urn: &str| Service::try_from(urn.to_owned()))]
    service: Service,
    #[command(flatten)]
    file: ConfigFile,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

pub fn run(options: &Options) -> Result<Verdict> {
    let routes = load_routes(&options.file.config)?;

    if let Some(file) = &options.eds {
        let bytes = read_message(file)?;
        let received = pemea::read_eds(&bytes, None, now());
        let eds = received.with_context(|| file.display().to_string())?.eds;
        return explain(&routes, &Query::new(&eds.fix, &eds.access.cells), options);
    }

    let address = options.address.civic();

    if let Some(file) = &options.map {
        let has_caller =
            options.position.is_some() || options.cell.is_some() || !address.fields.is_empty();
        draw(&routes, file, options, has_caller)?;
        if !has_caller {
            return Ok(Verdict::Done);
        }
    }

    let route = |position: Option<Position>| {
        let shape = position.map(|centre| {
            options.radius.map_or(Shape::Point(centre), |radius| Shape::Circle { centre, radius })
        });
        let query = Query {
            shapes: shape.iter().collect(),
            addresses: vec![&address],
            cells: options.cell.as_slice(),
        };
        explain(&routes, &query, options)
    };

    if !options.positions {
        return route(options.position);
    }

    for position in input::positions(&input::standard_input()?)? {
        route(Some(position))?;
    }
    Ok(Verdict::Done)
}

/// With a caller, the decision is the command's output, and nothing is printed here.
fn draw(routes: &Routes, file: &Path, options: &Options, has_caller: bool) -> Result<()> {
    let mut tables = routes.tables_for(&options.service).map(|(_, table)| table);
    let table = tables.find(|table| table.areas().next().is_some());
    let table = table.context("no route has areas, so there is nothing to draw")?;

    // A mistyped name must not overwrite another file, such as a boundary file.
    let is_other_file =
        std::fs::read(file).is_ok_and(|old| !old.is_empty() && !picture::is_svg(&old));
    ensure!(!is_other_file, "{} exists, and is not an SVG file", file.display());

    let blemishes = table.blemishes();
    let svg = picture::draw(table, &blemishes, options.position);
    std::fs::write(file, svg).with_context(|| format!("cannot write {}", file.display()))?;

    if has_caller {
        return Ok(());
    }

    let count = |kind| blemishes.iter().filter(|blemish| blemish.kind == kind).count();
    let areas = table.areas().count();
    let gaps = count(BlemishKind::Gap);
    let overlaps = count(BlemishKind::Overlap);
    if options.json {
        output::json(&json!({ "map": file, "areas": areas, "gaps": gaps, "overlaps": overlaps }))
    } else {
        say!("Wrote {}. Areas: {areas}, gaps: {gaps}, overlaps: {overlaps}.", file.display())
    }
}

fn explain(routes: &Routes, query: &Query, options: &Options) -> Result<Verdict> {
    let decision = routes.decide(&options.service, query).map(|(_, decision)| decision);
    let steps = routes
        .tables_for(&options.service)
        .flat_map(|(_, table)| Step::ALL.into_iter().filter_map(|step| table.attempt(step, query)));
    let overruled: Vec<_> =
        steps.filter(|later| Some(later.to) != decision.map(|decision| decision.to)).collect();

    if options.json {
        let describe = |one: &Decision| {
            json!({
                "to": one.to,
                "step": one.step.name(),
                "route": one.route,
                "reason": one.to_string(),
            })
        };
        let mut answer = decision.as_ref().map_or(json!({ "to": null }), describe);
        answer["overruled"] = overruled.iter().map(describe).collect();
        output::json(&answer)?;
    } else if let Some(decision) = decision {
        say!("To {}, because {decision}.", decision.to)?;
        if !options.positions {
            for later in &overruled {
                say!("  This comes before {}: {later}.", later.to)?;
            }
        }
    } else {
        say!(
            "No route: no area, cell, address or country code matches, and there is no default route."
        )?;
    }
    Ok(if decision.is_some() { Verdict::Done } else { Verdict::No })
}
