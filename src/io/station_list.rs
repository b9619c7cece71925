//! Reading a list of stations, as spreadsheets save it.

use super::StationTable;
use crate::Result;
use crate::error::{bad_input, require};
use crate::problem::Height;
use crate::weather::units::metres_in;

const SEPARATORS: [u8; 5] = *b" |\t;,";
/// The header is looked for among so many rows.
const LONGEST_TITLE: usize = 200;
/// In metres above the sea. A lower number stands for none.
const LOWEST_LAND: f64 = -500.0;

#[derive(Clone, Debug, PartialEq)]
pub struct Station {
    pub name: String,
    /// In degrees.
    pub lon: f64,
    pub lat: f64,
    pub height: Height,
}

/// The stations and what was doubtful in them, or why there are none.
type Parsed = std::result::Result<(Vec<Station>, Vec<String>), String>;

struct Row {
    line: u64,
    cells: Vec<String>,
}

/// Where each quantity stands. Numbers come with the factor that their heading gives them.
struct Headings {
    name: usize,
    lon: (usize, f64),
    lat: (usize, f64),
    height: Option<(usize, f64)>,
    /// Whether that counts from the sea, and not from the ground.
    is_altitude: bool,
    /// Without a height, a heading that looks as if it were meant as one.
    unread: Option<String>,
    count: usize,
}

pub fn read(table: &StationTable, warnings: &mut Vec<String>) -> Result<Vec<Station>> {
    let text = table.text(warnings)?;
    let (stations, doubts) =
        parse(&text).map_err(|why| bad_input!("the stations in {table} cannot be read: {why}"))?;
    require!(!stations.is_empty(), "{table} has no stations below its header");
    warnings.extend(doubts.iter().map(|doubt| format!("in {table}, {doubt}")));
    Ok(stations)
}

/// A title can look like a header. So each row that does is tried, and the last has the say on what is wrong.
fn parse(text: &str) -> Parsed {
    let mut failure =
        (0, "no row is a header with the columns `name`, `lon` and `lat`".to_string());
    for separator in SEPARATORS.into_iter().rev() {
        let rows = rows(text, separator);
        for (place, header) in rows.iter().enumerate().take(LONGEST_TITLE) {
            let below = &rows[place + 1..];
            let headings = Headings::of(header).map(|own| own.with_units(header, below.first()));
            match headings.map(|columns| columns.stations(below)) {
                Some(Ok(found)) => return Ok(found),
                Some(Err(why)) if header.line > failure.0 => failure = (header.line, why),
                _ => {}
            }
        }
    }
    Err(failure.1)
}

/// Those that are not empty, without their last empty cells.
fn rows(text: &str, separator: u8) -> Vec<Row> {
    let mut builder = csv::ReaderBuilder::new();
    let reader =
        builder.delimiter(separator).has_headers(false).flexible(true).from_reader(text.as_bytes());
    let row = |record: csv::StringRecord| {
        let cells =
            record.iter().map(str::trim).filter(|cell| separator != b' ' || !cell.is_empty());
        let mut cells: Vec<_> = cells.map(String::from).collect();
        while cells.pop_if(|cell| cell.is_empty()).is_some() {}
        // The reader's position is before any empty lines that it skipped.
        let position = record.position()?;
        let skipped = text.as_bytes()[position.byte() as usize..]
            .iter()
            .take_while(|&&byte| byte == b'\n')
            .count();
        (!cells.is_empty()).then_some(Row { line: position.line() + skipped as u64, cells })
    };
    reader.into_records().flatten().filter_map(row).collect()
}

impl Headings {
    fn of(Row { cells, .. }: &Row) -> Option<Self> {
        let words = |cell: &String| {
            let cell = cell.to_lowercase();
            let words: Vec<_> = cell
                .split(|c: char| !c.is_alphanumeric())
                .filter(|word| !word.is_empty())
                .collect();
            // The letters of `a.s.l.` are a word too.
            let letters = words.chunk_by(|a, b| a.chars().count() == 1 && b.chars().count() == 1);
            let joined = letters.filter(|letters| letters.len() > 1).map(<[_]>::concat);
            words.iter().map(|word| word.to_string()).chain(joined).collect()
        };
        let headings: Vec<Vec<String>> = cells.iter().map(words).collect();
        let has = |column: usize, any: &str| {
            any.split(' ').any(|word| headings[column].iter().any(|own| own == word))
        };
        // Earlier words are preferred, and then shorter headings.
        let find = |words: &str, taken: &[usize]| {
            words.split(' ').find_map(|word| {
                (0..cells.len())
                    .filter(|k| has(*k, word) && !taken.contains(k))
                    .min_by_key(|&k| headings[k].len())
            })
        };
        let lon = find("lon longitude long lng x", &[])?;
        let lat = find("lat latitude y", &[lon])?;
        let above_sea: Vec<_> = (0..cells.len())
            .filter(|&k| {
                has(k, "altitude alt elevation elev asl masl amsl mamsl msl sea sealevel nn nhn müm mslm msnm")
                    && !has(k, "agl magl ground")
            })
            .collect();
        let above_ground = find("height agl magl ground", &above_sea)
            .filter(|&k| has(k, "height agl magl altitude alt"));
        let others: Vec<_> =
            (0..cells.len()).filter(|k| !above_sea.contains(k) || [lon, lat].contains(k)).collect();
        let altitude = find("height altitude alt elevation elev asl masl amsl mamsl msl", &others);
        let height = above_ground.or(altitude);
        let sign = |column: usize, words: &str| {
            (column, if has(column, words) && !has(column, "e east n north") { -1.0 } else { 1.0 })
        };
        Some(Self {
            name: find(
                "name stationname sitename station site location id code label",
                &[lon, lat, height.unwrap_or(lon)],
            )?,
            lon: sign(lon, "w west"),
            lat: sign(lat, "s south"),
            height: height
                .map(|k| (k, headings[k].iter().find_map(|word| metres_in(word)).unwrap_or(1.0))),
            is_altitude: above_ground.is_none(),
            unread: find("z pressure hpa level depth", &[lon, lat])
                .filter(|_| height.is_none())
                .map(|k| cells[k].clone()),
            count: cells.len(),
        })
    }

    /// A row of units below the header says as much as units within it would.
    fn with_units(self, header: &Row, below: Option<&Row>) -> Self {
        let Some(Row { cells: units, .. }) = below else { return self };
        let unit = |column: usize| units.get(column).map_or("", String::as_str);
        let has_digits = [self.lon.0, self.lat.0]
            .iter()
            .any(|&k| unit(k).contains(|c: char| c.is_ascii_digit()));
        let cells = header.cells.iter().enumerate().map(|(k, cell)| format!("{cell} {}", unit(k)));
        let joined = Self::of(&Row { line: header.line, cells: cells.collect() });
        let columns = |own: &Self| (own.name, own.lon.0, own.lat.0, own.height.map(|own| own.0));
        joined.filter(|own| !has_digits && columns(own) == columns(&self)).unwrap_or(self)
    }

    fn stations(&self, rows: &[Row]) -> Parsed {
        let (mut stations, mut doubts, mut names) =
            (Vec::new(), Vec::new(), std::collections::HashSet::new());
        doubts.extend(self.unread.iter().map(|heading| {
            format!("the column `{heading}` is not read, so all stations are on the ground: give a `height` or an `altitude`")
        }));
        let places = || {
            rows.iter().flat_map(|row| [self.lon.0, self.lat.0].map(|k| row.cells.get(k))).flatten()
        };
        let thousands = [(',', '.'), ('.', ',')]
            .into_iter()
            .find(|(mark, _)| places().any(|cell| cell.contains(*mark)))
            .map(|marks| marks.1);
        for Row { line, cells } in rows {
            let cell = |column: usize| cells.get(column).map_or("", String::as_str);
            let (name, lon, lat) = (cell(self.name), cell(self.lon.0), cell(self.lat.0));
            let has_digits = [lon, lat].concat().contains(|c: char| c.is_ascii_digit());
            if !has_digits && (name.is_empty() || cells[0].starts_with('#')) {
                continue;
            }
            if lon.is_empty()
                && lat.is_empty()
                && !cells.concat().contains(|c: char| c.is_ascii_digit())
            {
                doubts.push(format!("line {line} has no position, so `{name}` is left out"));
                continue;
            }
            if cells.len() > self.count {
                return Err(format!(
                    "line {line} has more cells than the header: put quotes around any that holds the separator"
                ));
            }
            if name.is_empty() {
                return Err(format!("line {line} has no name"));
            }
            let wrong = |what: &str, text: &str| {
                format!("in line {line}, `{text}` is no {what} of the station `{name}`")
            };
            let height = match self.height.map(|(column, unit)| (cell(column), unit)) {
                None | Some(("", _)) => Height::GROUND,
                Some((text, unit)) => match metres(text, thousands).map(|number| unit * number) {
                    Some(metres) if !self.is_altitude => Height::AboveGround(metres),
                    None if !self.is_altitude => return Err(wrong("height", text)),
                    Some(metres) if metres > LOWEST_LAND => Height::AboveSea(metres),
                    // Lists of sites often lack an elevation or two.
                    _ => {
                        doubts.push(wrong("altitude", text) + ", which is put on the ground");
                        Height::GROUND
                    }
                },
            };
            stations.push(Station {
                name: name.into(),
                lon: degrees(lon, ['e', 'w'], self.lon.1).ok_or_else(|| wrong("longitude", lon))?,
                lat: degrees(lat, ['n', 's'], self.lat.1).ok_or_else(|| wrong("latitude", lat))?,
                height,
            });
            doubts.extend(
                (!names.insert(name)).then(|| format!("several stations are named `{name}`")),
            );
        }
        Ok((stations, doubts))
    }
}

/// With either decimal mark.
fn number(text: &str) -> Option<f64> {
    text.trim()
        .replace(',', ".")
        .replace(['−', '–'], "-")
        .parse()
        .ok()
        .filter(|number: &f64| number.is_finite())
}

/// As in `-7.5`, `7,5° W` or `7°30′W`. Without one of the `letters` it takes the heading's sign.
fn degrees(text: &str, letters: [char; 2], sign: f64) -> Option<f64> {
    let text = text.to_lowercase();
    let lettered = letters.into_iter().zip([1.0, -1.0]).find_map(|(letter, sign)| {
        Some((text.strip_suffix(letter).or(text.strip_prefix(letter))?, sign))
    });
    let (text, sign) = lettered.unwrap_or((&text, sign));
    let parts = text
        .split(['°', 'º', '\'', '′', '’', '"', '″', '”', ' ', '\u{a0}'])
        .filter(|part| !part.is_empty());
    let parts: Vec<_> = parts.map(number).collect::<Option<_>>()?;
    let (&whole, rest) = parts.split_first()?;
    let is_sound = rest.len() <= 2
        && rest.iter().all(|part| (0.0..60.0).contains(part) && whole.fract() == 0.0)
        && (lettered.is_none() || whole >= 0.0);
    let fraction: f64 = rest.iter().zip([60.0, 3600.0]).map(|(part, per)| part / per).sum();
    is_sound.then(|| sign * (whole + fraction.copysign(whole)))
}

/// Where the decimal mark is known, the other may set off `thousands`.
fn metres(text: &str, thousands: Option<char>) -> Option<f64> {
    let text = text.trim_end_matches('m').replace([' ', '\u{a0}', '\u{202f}', '\''], "");
    let sets_off = |mark: &char| {
        text.split(*mark)
            .skip(1)
            .all(|group| group.bytes().take_while(u8::is_ascii_digit).count() == 3)
    };
    number(&thousands.filter(sets_off).map_or(text.clone(), |mark| text.replace(mark, "")))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_layout_gives_the_same_stations() {
        let station = |name: &str, lon, lat, metres| Station {
            name: name.into(),
            lon,
            lat,
            height: Height::AboveGround(metres),
        };
        let expected = [station("Mace Head", -9.5, 53.25, 0.0), station("007", 8.0, -0.5, 1200.0)];
        for text in [
            "name,lon,lat,height\nMace Head,-9.5,53.25,\n007,8,-.5,\"1,200\"",
            "sep=;\nSites: name, lon, lat;;\n;;\nLAT;Height (m);Name;Lon;;\n\n53,25;0;Mace Head;−9,5;;\n-0,5;1.200;007;8\n;;;\n",
            "Sites: name, lon, lat\nStation name,Latitude [°N],Longitude [°W],height_km\n,deg,deg\nMace Head,\"53,25\",\"9,5\"\n007,-0.5,-8,1.2",
            "id\tsite name\tlong.\tlat.\televation\theight agl\n1\t Mace Head \t9°30′W\t53° 15' 0\" N\t5\t0\n# more\n2\t007\tE8\t-0°30′\t7\t1 200 m",
            "name,lon,lat,height\n,°W,°N,km\nMace Head,9.5,53.25\n007,-8,-.5,1.2",
            "name   lon  lat height\n\"Mace Head\"  -9.5 53.25 0\n  007 8e0 0.5S 1200",
        ] {
            assert_eq!(parse(text), Ok((expected.to_vec(), Vec::new())), "{text}");
        }
    }

    #[test]
    fn a_heading_says_what_a_height_counts_from() {
        let height = |heading: &str, cell: &str| {
            parse(&format!("name,lon,lat,{heading}\nA,7,49,{cell}")).unwrap().0[0].height
        };
        for heading in [
            "height (m a.s.l.)",
            "Height m a. s. l.",
            "altitude",
            "elev_m",
            "height above sea level",
            "m.a.s.l",
            "Height (m ü. M.)",
        ] {
            assert_eq!(height(heading, "3580"), Height::AboveSea(3580.0), "{heading}");
        }
        for heading in ["height", "altitude (m a.g.l.)", "height above ground", "m.a.g.l."] {
            assert_eq!(height(heading, "3580"), Height::AboveGround(3580.0), "{heading}");
        }
        assert_eq!(height("alt (ft)", "1000"), Height::AboveSea(304.8));
        assert_eq!(["n/a", "-9999"].map(|cell| height("elevation", cell)), [Height::GROUND; 2]);
    }

    #[test]
    fn a_column_that_is_no_height_is_told_of() {
        let doubts =
            |heading: &str| parse(&format!("name,lon,lat,{heading}\nA,7,49,500")).unwrap().1;
        assert!(doubts("pressure (hPa)")[0].contains("on the ground"));
        assert_eq!(["z", "z,height", "country"].map(|heading| doubts(heading).len()), [1, 0, 0]);
    }

    #[test]
    fn what_is_doubtful_is_refused_with_its_line() {
        for (row, cause) in [
            ("A,7,5,49,5", "line 3 has more cells"),
            ("A,7,", "`` is no latitude"),
            ("A,nan,49", "`nan` is no longitude"),
            ("A,49N,7E", "`49N` is no longitude"),
            ("A,-7W,49", "`-7W` is no longitude"),
            ("A;7;49", "`` is no longitude"),
            (",7,49", "line 3 has no name"),
        ] {
            let why = parse(&format!("name,lon,lat\n\n{row}")).unwrap_err();
            assert!(why.contains(cause), "{row}: {why}");
        }
        assert!(parse("A,7,49").unwrap_err().contains("header"));
    }
}
