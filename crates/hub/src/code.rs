//! Pairing codes, such as `JADE-RAVEN-4821`: two of 128 words and four digits, about 27 bits.

use rand::seq::IndexedRandom;

const WORDS: &str = "\
    ACORN AMBER ANCHOR APPLE ARROW ASPEN ATLAS BADGER BAMBOO BANJO BASIL BEACON BEAVER BIRCH BISON \
    BRONZE BUTTON CABIN CACTUS CAMEL CANDLE CANOE CANYON CASTLE CEDAR CHERRY CIRCUS CLOVER COBALT \
    COMET COPPER COTTON CRATER CRICKET DAISY DELTA DOLPHIN DOMINO DRAGON EAGLE ECHO EMBER FALCON \
    FERN FIDDLE FLINT FOREST FOSSIL GALAXY GARDEN GARLIC GECKO GINGER GLACIER GRANITE GUITAR HAMMER \
    HAZEL HELMET HERON HONEY IGLOO INDIGO ISLAND IVORY JADE JAGUAR JUNGLE KETTLE KIWI KOALA LADDER \
    LAGOON LANTERN LEMON LILAC LIZARD LOBSTER LOTUS MAGNET MANGO MAPLE MARBLE MEADOW MELON MIRROR \
    NECTAR NUTMEG OCEAN OLIVE ORBIT OTTER OYSTER PANDA PARROT PEBBLE PENCIL PEPPER PIANO PILLOW \
    PLANET POCKET PUZZLE RABBIT RAVEN RIBBON RIVER ROBIN ROCKET SADDLE SILVER SPARROW SPIDER SUMMIT \
    THUNDER TIGER TIMBER TOMATO TULIP TUNNEL TURTLE VELVET VIOLET WAGON WALNUT WILLOW WINTER ZEBRA";

pub(crate) fn random() -> String {
    let words: Vec<&str> = WORDS.split(' ').collect();
    let word = || words.choose(&mut rand::rng()).copied().unwrap_or_default();
    format!("{}-{}-{}", word(), word(), rand::random_range(1000..10_000))
}

/// A code as it was typed, in any case and with any separators. Stock clients pass it on as it is.
pub(crate) fn normalize(typed: &str) -> String {
    let parts = typed.split(|c: char| !c.is_ascii_alphanumeric()).filter(|part| !part.is_empty());
    parts.collect::<Vec<_>>().join("-").to_uppercase()
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    #[test]
    fn a_code_survives_typing_and_pasting() {
        for typed in [" jade raven 4821\r\n", "`Jade–Raven–4821`.", "\u{feff}JADE - RAVEN_4821"]
        {
            assert_eq!(super::normalize(typed), "JADE-RAVEN-4821");
        }
    }

    #[test]
    fn there_are_128_different_words() {
        assert_eq!(super::WORDS.split(' ').collect::<HashSet<_>>().len(), 128);
    }
}
