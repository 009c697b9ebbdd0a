"""The words by which a heading tells what its column holds.

They are English, French, Spanish, German and Portuguese, with a few from other languages.
"""

from __future__ import annotations

import re

from .amounts import CURRENCY, Cell, tidy
from .dates import unaccented

LONGEST_HEADING = 200


def _any_word(words: str) -> re.Pattern[str]:
    """A pattern for any of these words, or its plural. An underscore stands for a space."""
    choices = "|".join(unaccented(words).split())
    return re.compile(rf"\b(?:{choices})(?:s|es)?\b".replace("_", " "))


# Words in the heading of a column of amounts.
AMOUNT = _any_word(
    r"\w*amount amt loss \w*cost paid payment payout incurred damage indemnity settlement gross "
    r"net reserve outstanding ultimate claim_?(?:size|value|total|severity) total_claim$ "
    rf"^total(?:_(?:in_|en_)?(?:{CURRENCY.replace(' ', '_')}))?$ montant mnt cout charge perte "
    r"dommage indemnite indemnisation reglement regle paye paiement provision brut "
    r"importe monto cuantia coste costo pagado pago incurrido indemnizacion perdida dano reserva "
    r"\w*betrag \w*zahlung(?:en)? \w*aufwand \w*kosten schadens?(?:hoe?he|summe) "
    r"^(?:gesamt)?schaden$ entschae?digung [bg]ezahlt "
    r"^valor$ (?:valor|vlr?)_(?:d[eo]l?_)?(?:sinistro|siniestro|total|reclamado|indeni\w+) "
    r"montante custo pagamento indem?nizacao prejuizo perda "
    r"importo bedrag castka ciastka kwota сумма \w*(?:金额|金額|赔款|損害額|保険金|금액|보험금)\w*"
)
# Words for numbers that are never claims: codes, traits, durations and the terms of a policy.
NOT_AMOUNT = _any_word(
    r"id ident identifiant count ref reference code key index rowname unnamed type cause status "
    r"statut flag category class age zip postcode day jour week delay lag duration ratio rate taux "
    r"pct percent exposure limit plafond deductible franchise premium prime sum_insured coverage "
    r"insured_(?:value|sum|amount) (?:amount|value)_insured (?:capital|valeur|montant)_assuree? "
    r"death latitude longitude lat lon cost_cent(?:er|re) indicator flg ^is ^has sex gender "
    r"speed magnitude score qty quantity (?:number|num|no|nombre|numero)_(?:of|de) "
    r"edad sexo codigo cod tipo dia poliza prima deducible franquicia limite "
    r"(?:valor|suma|capital|importancia|importe|monto)_a?segurad[oa] "
    r"alter geschlecht anzahl plz \w+nummer \w*prae?mie \w*beitrag selbstbe\w+ "
    r"versicherungssumme deckungssumme idade cd qtde? quantidade cep apolice premio franquia"
)
# Words that mostly mark other numbers, as in "Payment no", but not in DAMAGE_TOTAL_NUM.
SELDOM_AMOUNT = _any_word(
    r"no n nr nb num number numero nombre month mois mes monat quarter time policy police "
    r"contract contrat"
)
# Words in the heading of a column of dates. "Data" alone is more often English than Portuguese.
DATE = _any_word(
    r"\w*date dt dol year yr ay annee an exercice period periode month mois day jour timestamp "
    r"survenance occurred fecha ano anio ejercicio mes ocurrencia \w*datum \w*jahr monat "
    r"schadens?tag ^data_\w+ ocorrencia дата \w*(?:日期|日付|年月日|事故日|発生日|일자|날짜)"
)
# Words for the date on which a claim occurred.
OCCURRENCE = _any_word(
    r"^(?:date|fecha|datum|data)$ dol loss occur\w* accident incident event begin start "
    r"survenance sinistre evenement debut ocurrencia siniestro accidente "
    r"(?:schaden|unfall|ereignis|eintritt)\w* ocorrencia sinistro acidente evento"
)
# Words for a later date of the claim, which is used only for want of a better one.
LATER = _any_word(
    r"report\w* declar\w* notifi\w* paid payment settle\w* clos\w* cloture reglement end fin "
    r"aviso denuncia pago cierre \w*meld\w* \w*zahl\w* abschluss\w* pagamento encerramento"
)
# Words for dates that are not the claim's at all.
NOT_OCCURRENCE = _any_word(
    r"birth dob naissance built construction vehicle vehicule model policy inception effective "
    r"effet expiry expiration souscription underwriting development export\w* extract\w* "
    r"nacimiento poliza vigencia vencimiento geburt\w* baujahr vertrag\w* nascimento apolice"
)
# Headings of a column of claim numbers, in order of preference. Spaces are left out.
CLAIM_WORDS = "claim|loss|sinistre|dossier|siniestro|expediente|schadens?|sinistro|processo"
NUMBER_WORDS = "id|no?|nr|nro|num|nbr|number|numero|nummer|ref|reference|identifier"
CLAIM_NUMBERS = (
    re.compile(
        rf".*(?:{CLAIM_WORDS})(?:{NUMBER_WORDS})+|(?:{NUMBER_WORDS})(?:d[eou]l?)?(?:{CLAIM_WORDS})"
    ),
    re.compile(
        rf"claim|sinistre|dossier|siniestro|expediente|sinistro|aktenzeichen|id"
        rf"|(?:case|file|incident|occurrence|event|ref(?:erence)?)(?:{NUMBER_WORDS})|ref(?:erence)?"
    ),
)
# The heading of a column that gives each row's currency.
CURRENCY_HEADING = re.compile(
    r"(?:(?:claim|loss|original|orig|payment|settlement) )?"
    r"(?:currency|ccy|devise|moneda|divisa|wae?hrung|moeda)(?: code)?"
)
# Words in the name of a sheet that sums up the others.
SUMMARY = _any_word(
    r"summary ^(?:grand_)?total$ pivot overview dashboard recap\w* synthese resume resumen resumo "
    r"zusammenfassung ue?bersicht ^summen?$"
)


def words(cell: Cell) -> str:
    """A name as plain words: ClaimAmount, CLAIM_AMOUNT and "Claim amount " are the same."""
    text = re.sub(r"(?<=[a-z])(?=[A-Z\d])", " ", unaccented(tidy(cell)[:LONGEST_HEADING]))
    text = re.sub("^# (?!of)", "", text)  # NumPy writes its header as a comment
    return " ".join(re.findall(r"[^\W_]+", text.replace("#", " no ").replace("%", " pct "))).lower()


def _core(heading: Cell) -> tuple[str, str]:
    """A heading without what follows "net of" and the like, and also without its brackets."""
    core = re.split(r" (?:net of|net de|after|apres|before|avant|per|par) ", words(heading))[0]
    before = words(re.split(r"[(\[]", tidy(heading))[0]) or core
    return core, min(core, before, key=len)


def may_name_amounts(heading: Cell) -> bool:
    """Whether a heading has a word for amounts, and none that rules them out."""
    core, shortest = _core(heading)
    return bool(AMOUNT.search(core)) and not NOT_AMOUNT.search(shortest)


def names_amounts(heading: Cell) -> bool:
    """Whether a heading says beyond doubt that its column holds the amounts of claims."""
    return may_name_amounts(heading) and not SELDOM_AMOUNT.search(_core(heading)[1])


def names_other_numbers(heading: Cell) -> bool:
    """Whether a heading has a word for numbers that are not amounts."""
    name = words(heading)
    return bool(NOT_AMOUNT.search(name) or SELDOM_AMOUNT.search(name))
