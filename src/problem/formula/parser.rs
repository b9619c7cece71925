//! Recursive descent through Python's grammar, from the loosest binding to the tightest:
//!
//! ```text
//! a if c else b     or     and     not     < <= > >= == !=     |     &     + -     * / // %
//! prefix + - ~      ^
//! ```

use super::functions::{self, CARTESIAN, FUNCTIONS, SPHERICAL};
use super::tokens::{Kind, Token};
use super::{Domain, Function, Node, Operation};
use crate::error::nearest;

/// Each level of nesting takes stack.
const DEEPEST: usize = 100;

const COMPARISONS: [&str; 6] = ["<", "<=", ">", ">=", "==", "!="];

type Parsed = Result<Term, String>;

/// A part of the formula that has been read.
#[derive(Clone, Copy)]
struct Term {
    node: usize,
    is_condition: bool,
}

struct Parser<'a> {
    rest: &'a [Token<'a>],
    nodes: Vec<Node>,
    domain: Domain,
    depth: usize,
}

pub fn parse(tokens: &[Token], domain: Domain) -> Result<Vec<Node>, String> {
    let mut parser = Parser { rest: tokens, nodes: Vec::new(), domain, depth: 0 };
    parser.expression()?;
    if !parser.rest.is_empty() {
        return Err(parser.lacks("an operator"));
    }
    Ok(parser.nodes)
}

impl Parser<'_> {
    fn expression(&mut self) -> Parsed {
        self.nested(|parser| {
            let then = parser.disjunction()?;
            if parser.take(&["if"]).is_none() {
                return Ok(then);
            }
            let condition = parser.disjunction()?;
            parser.expect("else")?;
            let otherwise = parser.expression()?;
            Ok(parser.apply(functions::choose, &[condition, then, otherwise]))
        })
    }

    fn disjunction(&mut self) -> Parsed {
        self.chain(&["or"], |parser| parser.chain(&["and"], Self::negation))
    }

    fn negation(&mut self) -> Parsed {
        if self.take(&["not"]).is_none() {
            return self.comparison();
        }
        let operand = self.nested(Self::negation)?;
        Ok(Term { is_condition: true, ..self.apply(functions::not, &[operand]) })
    }

    /// `a < b < c` is `a < b and b < c`.
    fn comparison(&mut self) -> Parsed {
        let (mut left, mut all) = (self.arithmetic()?, None);
        while let Some(symbol) = self.take(&COMPARISONS) {
            let right = self.arithmetic()?;
            let holds = self.infix(symbol, left, right)?;
            all = Some(all.map_or(Ok(holds), |before| self.infix("and", before, holds))?);
            left = right;
        }
        Ok(all.unwrap_or(left))
    }

    fn arithmetic(&mut self) -> Parsed {
        self.chain(&["|"], |parser| parser.chain(&["&"], Self::sum))
    }

    fn sum(&mut self) -> Parsed {
        self.chain(&["+", "-"], |parser| parser.chain(&["*", "/", "//", "%"], Self::factor))
    }

    fn factor(&mut self) -> Parsed {
        let Some(symbol) = self.take(&["+", "-", "~"]) else { return self.power() };
        let operand = self.nested(Self::factor)?;
        match symbol {
            "+" => Ok(operand),
            "-" => Ok(self.apply(functions::negate, &[operand])),
            _ if !operand.is_condition => Err(needs_conditions(symbol)),
            _ => Ok(Term { is_condition: true, ..self.apply(functions::not, &[operand]) }),
        }
    }

    /// It binds more tightly than a sign on its left, and less tightly than one on its right.
    fn power(&mut self) -> Parsed {
        let base = self.atom()?;
        if self.take(&["^"]).is_none() {
            return Ok(base);
        }
        let exponent = self.nested(Self::factor)?;
        self.infix("^", base, exponent)
    }

    fn atom(&mut self) -> Parsed {
        if self.take(&["("]).is_some() {
            let inside = self.expression()?;
            return self.expect(")").map(|()| inside);
        }
        let operand = self.rest.split_first().filter(|(t, _)| !matches!(t.kind, Kind::Symbol(_)));
        let (token, rest) = operand.ok_or_else(|| self.lacks("a number, a name or `(`"))?;
        self.rest = rest;
        match token.kind {
            Kind::Number(value) => Ok(self.push(Operation::Number(value))),
            _ if FUNCTIONS.iter().any(|(names, ..)| names.contains(&token.text)) => {
                self.call(token.text)
            }
            _ => self.variable(token.text),
        }
    }

    fn variable(&mut self, name: &str) -> Parsed {
        let known = CARTESIAN.iter().chain(SPHERICAL.iter().filter(|_| self.domain != Domain::Box));
        let operation = match known.clone().find(|(known, _)| *known == name) {
            Some(&(_, coordinate)) => Operation::Coordinate(coordinate),
            None if name == "p" && self.domain == Domain::Layers => Operation::Pressure,
            None if name == "p" => return Err("`p` is the pressure, which needs --layers".into()),
            None if name == "t" => Operation::Time,
            None if let Some(value) = functions::constant(name) => Operation::Number(value),
            None if self.peek(&["("]).is_some() => {
                let guess = nearest(name, FUNCTIONS.iter().map(|(names, ..)| names[0]));
                return Err(format!("there is no function `{name}`: did you mean `{guess}`?"));
            }
            None => {
                let names: Vec<_> = known.map(|(name, _)| *name).chain(["t", "pi", "e"]).collect();
                return Err(format!("`{name}` is none of {}", names.join(", ")));
            }
        };
        Ok(self.push(operation))
    }

    fn call(&mut self, name: &str) -> Parsed {
        let arguments = self.arguments(name)?;
        let forms = || FUNCTIONS.iter().filter(|(names, ..)| names.contains(&name));
        let folds = matches!(name, "min" | "max") && arguments.len() > 2;
        match forms().find(|form| folds || form.1 == arguments.len()) {
            Some(&(.., function)) if folds => {
                let step = |all, &next| self.apply(function, &[all, next]);
                Ok(arguments[1..].iter().fold(arguments[0], step))
            }
            Some(&(.., function)) => Ok(self.apply(function, &arguments)),
            None => {
                let counts: Vec<_> = forms().map(|form| form.1.to_string()).collect();
                let (counts, given) = (counts.join(" or "), arguments.len());
                Err(format!("the number of arguments of `{name}` must be {counts}, not {given}"))
            }
        }
    }

    fn arguments(&mut self, name: &str) -> Result<Vec<Term>, String> {
        if self.take(&["("]).is_none() {
            // `sin x + 1` leaves no doubt, but `sin 2*x` does.
            let argument = self.nested(Self::atom);
            let plain = argument.ok().filter(|_| self.peek(&["*", "/", "//", "%", "^"]).is_none());
            return plain.map(|only| vec![only]).ok_or_else(|| format!("write {name}(…)"));
        }
        let mut arguments = vec![self.expression()?];
        while self.take(&[","]).is_some() {
            arguments.push(self.expression()?);
        }
        self.expect(")").map(|()| arguments)
    }

    /// Operands that some operators join from left to right.
    fn chain(&mut self, symbols: &[&'static str], operand: fn(&mut Self) -> Parsed) -> Parsed {
        let mut left = operand(self)?;
        while let Some(symbol) = self.take(symbols) {
            let right = operand(self)?;
            left = self.infix(symbol, left, right)?;
        }
        Ok(left)
    }

    fn nested(&mut self, inside: impl FnOnce(&mut Self) -> Parsed) -> Parsed {
        if self.depth > DEEPEST {
            return Err(format!("it is nested more than {DEEPEST} deep"));
        }
        self.depth += 1;
        let term = inside(self);
        self.depth -= 1;
        term
    }

    fn infix(&mut self, symbol: &str, left: Term, right: Term) -> Parsed {
        let both = left.is_condition && right.is_condition;
        let is_condition = match symbol {
            "&" | "|" if !both => return Err(needs_conditions(symbol)),
            "&" | "|" | "and" | "or" => both,
            _ => COMPARISONS.contains(&symbol),
        };
        Ok(Term { is_condition, ..self.apply(functions::infix(symbol), &[left, right]) })
    }

    /// A function of numbers is a number.
    fn apply(&mut self, function: Function, operands: &[Term]) -> Term {
        use Operation::{Apply, Number};
        let operands = [0, 1, 2].map(|k| operands[k.min(operands.len() - 1)].node);
        self.push(match operands.map(|node| self.nodes[node].operation) {
            [Number(a), Number(b), Number(c)] => Number(function(a, b, c)),
            _ => Apply(function, operands),
        })
    }

    fn push(&mut self, operation: Operation) -> Term {
        let (in_space, in_time) = match operation {
            Operation::Number(_) => (false, false),
            Operation::Time => (false, true),
            Operation::Coordinate(_) | Operation::Pressure => (true, false),
            Operation::Apply(_, operands) => {
                let operands = operands.map(|node| self.nodes[node]);
                (operands.iter().any(|o| o.in_space), operands.iter().any(|o| o.in_time))
            }
        };
        self.nodes.push(Node { operation, in_space, in_time });
        Term { node: self.nodes.len() - 1, is_condition: false }
    }

    /// Which of some symbols or keywords comes next.
    fn peek(&self, wanted: &[&'static str]) -> Option<&'static str> {
        let next = self.rest.first()?;
        let spelling = if let Kind::Symbol(symbol) = next.kind { symbol } else { next.text };
        wanted.iter().copied().find(|&wanted| wanted == spelling)
    }

    fn take(&mut self, wanted: &[&'static str]) -> Option<&'static str> {
        self.peek(wanted).inspect(|_| self.rest = &self.rest[1..])
    }

    fn expect(&mut self, wanted: &'static str) -> Result<(), String> {
        self.take(&[wanted]).map(drop).ok_or_else(|| self.lacks(&format!("`{wanted}`")))
    }

    fn lacks(&self, what: &str) -> String {
        match self.rest.first() {
            Some(next) => format!("{what} is needed before `{}`", next.text),
            None => format!("{what} is needed at its end"),
        }
    }
}

fn needs_conditions(symbol: &str) -> String {
    format!("`{symbol}` takes comparisons in parentheses, as in (x > 0) & ~(y > 1)")
}
