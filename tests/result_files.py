"""The same PSMs in every engine's format, each with that engine's habits."""

from dataclasses import dataclass
from urllib.parse import quote

from pyteomics.mass import fast_mass, std_aa_mass

PROTON, ACETYL, OXIDATION, ALKYL = 1.00727647, 42.010565, 15.994915, 57.021464


@dataclass(frozen=True)
class Psm:
    """Every C is carbamidomethylated, and every M oxidised."""

    scan: int
    sequence: str = "ACMK"
    rt: float = 12.0
    charge: int = 2
    is_acetylated: bool = False
    protein: str = "P1"
    expect: float = 1e-5
    run: str = "a"
    excess: float = 0.0

    @property
    def mass(self):
        return fast_mass(self.sequence) + ACETYL * self.is_acetylated + sum(self.shifts().values())

    @property
    def observed(self):
        return self.mass + self.excess

    @property
    def mz(self):
        return self.observed / self.charge + PROTON

    @property
    def title(self):
        return f"{self.run}.{self.scan}.{self.scan}.{self.charge}"

    @property
    def proforma(self):
        return self.written(C="[+57.0215]", M="[+15.9949]", n="[+42.0106]-")

    def written(self, **tags):
        residues = "".join(residue + tags.get(residue, "") for residue in self.sequence)
        return tags["n"] * self.is_acetylated + residues

    @property
    def mascot_codes(self):
        residues = "".join("A" if residue == "M" else "0" for residue in self.sequence)
        return ("2" if self.is_acetylated else "0", residues, "0")

    def shifts(self, residues="CM"):
        shift = {"C": ALKYL, "M": OXIDATION}
        return {p: shift[r] for p, r in enumerate(self.sequence, start=1) if r in residues}


def pepxml(psms):
    def summary(p):
        sites = "".join(
            f'<mod_aminoacid_mass position="{place}" mass="{std_aa_mass["M"] + shift:.4f}"/>'
            for place, shift in p.shifts("M").items()
        )
        return f"""<msms_run_summary base_name="C:\\runs\\{p.run}_calibrated"><search_summary>
        <aminoacid_modification aminoacid="C" massdiff="+57.02" mass="160.0307" variable="N"/>
        <parameter name="decoy_prefix" value="FAKE"/></search_summary>
        <spectrum_query start_scan="{p.scan}" assumed_charge="{p.charge}"
         retention_time_sec="{p.rt * 60}" precursor_neutral_mass="{p.observed}"><search_result>
        <search_hit hit_rank="2" peptide="GG" protein="P9" calc_neutral_pep_mass="1"/>
        <search_hit hit_rank="1" peptide="{p.sequence}" protein="{p.protein} A protein"
         calc_neutral_pep_mass="{p.mass}">
        <modification_info {'mod_nterm_mass="43.0184"' * p.is_acetylated}>{sites}
        </modification_info><search_score name="expect" value="{p.expect}"/>
        </search_hit></search_result></spectrum_query></msms_run_summary>"""

    return f"<msms_pipeline_analysis>{''.join(map(summary, psms))}</msms_pipeline_analysis>"


def mzidentml(psms, threshold="MS:1001494"):
    peptides, spectra, results = "", "", ""
    for n, p in enumerate(psms):
        sites = "".join(
            f'<Modification location="{place}"><cvParam accession="UNIMOD:35"/></Modification>'
            for place in p.shifts("M")
        )
        sites += f'<Modification location="0" monoisotopicMassDelta="{ACETYL}"/>' * p.is_acetylated
        peptides += f"""<DBSequence id="D{n}" accession="{p.protein}"/>
        <Peptide id="P{n}"><PeptideSequence>{p.sequence}</PeptideSequence>{sites}</Peptide>
        <PeptideEvidence id="E{n}" dBSequence_ref="D{n}" isDecoy="{int(p.protein == "FAKE")}"/>"""
        spectra += f'<SpectraData id="S{n}" location="file:///data/{p.run}.mzML"/>'
        results += f"""<SpectrumIdentificationResult spectrumID="scan={p.scan}"
         spectraData_ref="S{n}"><SpectrumIdentificationItem rank="1" peptide_ref="P{n}"
         chargeState="{p.charge}" experimentalMassToCharge="{p.mz}"
         calculatedMassToCharge="{p.mass / p.charge + PROTON}" passThreshold="{int(p.expect < 1)}">
        <PeptideEvidenceRef peptideEvidence_ref="E{n}"/>
        <cvParam name="MS-GF:EValue" value="{p.expect}"/></SpectrumIdentificationItem>
        <cvParam accession="MS:1000016" value="{p.rt * 60}" unitAccession="UO:0000010"/>
        </SpectrumIdentificationResult>"""
    return f"""<MzIdentML>{peptides}<SpectrumIdentificationProtocol>
    <SearchModification fixedMod="true" massDelta="{ALKYL}" residues="C"/>
    <Threshold><cvParam accession="{threshold}"/></Threshold>
    </SpectrumIdentificationProtocol>{spectra}{results}</MzIdentML>"""


def mascot_dat(psms):
    """Queries are numbered against the order of the scans, and the masses come last."""
    sections = {"Summary": "", "peptides": "", "decoy_peptides": ""}
    for n, p in enumerate(reversed(psms), start=1):
        sections["Summary"] += f"qexp{n}={p.mz},{p.charge}+\n"
        codes, score = "".join(p.mascot_codes), 50 if p.expect < 0.01 else 25 / (1 + p.expect)
        sections["decoy_peptides" if p.protein == "FAKE" else "peptides"] += (
            f'q{n}_p1=0,{p.mass},0,5,{p.sequence},9,{codes},{score},0,0,0;"{p.protein}":0:1:9:1\n'
            f'q{n}_p1_terms=K,A\nq{n}_p10=0,1,0,5,GG,9,0000,99,0,0,0;"P9":0:1:9:1\n'
        )
        seconds = f"{p.rt * 60:.4f}-{p.rt * 60:.4f}"
        sections[f"query{n}"] = f"title={quote(p.title)}\nrtinseconds={seconds}\n"
    sections["masses"] = f"C=160.030649\ndelta10={OXIDATION},Oxidation (M)\ndelta2={ACETYL},Ac\n"
    parts = (f'--B\nContent-Type: x; name="{name}"\n\n{text}' for name, text in sections.items())
    return f"MIME-Version: 1.0\nContent-Type: multipart/mixed; boundary=B\n\n{''.join(parts)}--B--"


def mascot_csv(psms):
    rows = "".join(
        f"1,{protein},{n},1,{p.mz},{p.charge},{p.mass},50,{p.sequence},{'.'.join(p.mascot_codes)},"
        f'"{p.title} File:""{p.run}.raw"", {p.rt:.6f} min"\n'
        for protein in (None, "P1")
        for n, p in enumerate(psms)
        for protein in [protein or p.protein]
    )
    return f""""Header",------\n"Search title",x\n\n"Fixed modifications",------
1,"Carbamidomethyl (C)",{ALKYL}\n\n"Variable modifications",------\nIdentifier,Name,Delta
2,"Acetyl (N-term)",{ACETYL}\n10,"Oxidation (M)",{OXIDATION},0,63.99\n\n"Protein hits",------
prot_hit_num,prot_acc,pep_query,pep_rank,pep_exp_mz,pep_exp_z,pep_calc_mr,pep_score,pep_seq,\
pep_var_mod_pos,pep_scan_title\n{rows}"""


def table(header, rows):
    return "".join("\t".join(map(str, row)) + "\n" for row in [header.split(","), *rows])


def comet(psms):
    def row(p):
        sites = [f"{place}_S_{shift}" for place, shift in p.shifts().items()]
        sites = ",".join(sites + [f"1_V_{ACETYL}_N"] * p.is_acetylated) or "-"
        return p.scan, 1, p.charge, p.observed, p.mass, p.expect, p.sequence, p.protein, sites

    header = "scan,num,charge,exp_neutral_mass,calc_neutral_mass,e-value,plain_peptide,protein,"
    header += "modifications,retention_time_sec"
    return "CometVersion 2021\ta\n" + table(header, [(*row(p), p.rt * 60) for p in psms])


def fragger_sites(p):
    sites = [f"{place}{p.sequence[place - 1]}({shift:.4f})" for place, shift in p.shifts().items()]
    return ", ".join(sites + ["N-term(42.0106)"] * p.is_acetylated)


def msfragger(psms):
    def row(p):
        return p.scan, p.observed, p.rt, p.charge, p.sequence, p.mass, fragger_sites(p), p.expect

    header = "scannum,precursor_neutral_mass,retention_time,charge,peptide,calc_neutral_pep_mass,"
    header += "modification_info,expectscore,proteins"
    return table(header, [(*row(p), f"{p.protein} One; or another") for p in psms])


def fragpipe(psms):
    def row(p):
        return p.title, p.sequence, p.charge, p.rt * 60, p.observed, p.mass, fragger_sites(p)

    header = "Spectrum,Peptide,Charge,Retention,Observed Mass,Calculated Peptide Mass,"
    header += "Assigned Modifications,Expectation,Protein"
    return table(header, [(*row(p), p.expect, p.protein) for p in psms])


def sage(psms):
    def row(p):
        peptide = p.proforma.replace("15.9949", "15.995")
        return peptide, p.protein, f"{p.run}.mzML.gz", f"scan={p.scan}", 1, p.observed, p.mass

    header = "peptide,proteins,filename,scannr,label,expmass,calcmass,charge,rt,"
    header += "sage_discriminant_score,spectrum_q"
    return table(header, [(*row(p), p.charge, p.rt, 1, p.expect) for p in psms])


def maxquant(psms):
    def row(p):
        peptide = "(ac)" * p.is_acetylated + p.sequence.replace("M", "M(Oxidation (M))")
        mz = p.mass / p.charge + PROTON
        return p.run, p.scan, f"_{peptide}_", p.protein, p.charge, mz, (p.mz / mz - 1) * 1e6, p.rt

    header = "Raw file,Scan number,Modified sequence,Proteins,Charge,m/z,Simple mass error [ppm],"
    header += "Retention time,PEP,Reverse"
    return table(header, [(*row(p), p.expect, "+" * (p.protein == "FAKE")) for p in psms])


def metamorpheus(psms):
    def row(p):
        peptide = p.written(
            C="[Common Fixed:Carbamidomethyl on C]",
            M="[Common Variable:Oxidation on M]",
            n="[UniProt:N-acetylresidue on X]",
        )
        return f"{p.run}-calib", p.scan, p.rt, f"{p.charge:.5f}", p.observed, 9, peptide, p.mass

    header = "File Name,Scan Number,Scan Retention Time,Precursor Charge,Precursor Mass,Score,"
    header += "Full Sequence,Peptide Monoisotopic Mass,Accession,Decoy/Contaminant/Target,QValue"
    return table(header, [(*row(p), p.protein, "TD"[p.protein == "FAKE"], p.expect) for p in psms])


def ms2rescore(psms):
    def row(p):
        peptide = p.written(C="[U:Carbamidomethyl]", M="[UNIMOD:35]", n="[Acetyl]-")
        return f"{peptide}/{p.charge}", f"scan={p.scan}", p.run, p.protein == "FAKE", p.mz, p.rt

    header = "peptidoform,spectrum_id,run,is_decoy,precursor_mz,retention_time,protein_list,qvalue"
    return table(header, [(*row(p), [p.protein], p.expect) for p in psms])


def xtandem(psms):
    def group(p):
        changes = [*p.shifts().items(), *[(1, ACETYL)] * p.is_acetylated]
        sites = "".join(f'<aa at="{1 + place}" modified="{shift}"/>' for place, shift in changes)
        return f"""<group id="1" mh="{p.observed + PROTON}" z="{p.charge}" rt="PT{p.rt * 60}S"
        type="model"><protein label="{p.protein} A pro..."><note>{p.protein} A protein</note>
        <peptide><domain start="2" expect="{p.expect}" mh="{p.mass + PROTON}" seq="{p.sequence}">
        {sites}</domain></peptide></protein><group type="support"
        label="fragment ion mass spectrum"><note>{p.title}</note></group></group>"""

    return f"""<bioml label="models from 'all.mgf'">{"".join(map(group, psms))}</bioml>"""


def idxml(psms):
    runs = sorted({p.run for p in psms})

    def spectrum(p):
        peptide = p.written(C="(Carbamidomethyl)", M="(Oxidation)", n=".(Acetyl)")
        return f"""<PeptideIdentification score_type="q-value" higher_score_better="false"
        MZ="{p.mz}" RT="{p.rt * 60}" spectrum_reference="scan={p.scan}">
        <PeptideHit score="0.9" sequence="GG" charge="1"/>
        <PeptideHit score="{p.expect}" sequence="{peptide}" charge="{p.charge}" protein_refs="H">
        <UserParam name="MS:1001491" value="0.5"/></PeptideHit>
        <UserParam name="id_merge_index" value="{runs.index(p.run)}"/></PeptideIdentification>"""

    return f"""<IdXML><ProteinIdentification><ProteinHit id="H" accession="P1"/>
    <UserParam name="spectra_data" value="[{",".join(f"/data/{run}.mzML" for run in runs)}]"/>
    </ProteinIdentification>{"".join(map(spectrum, psms))}</IdXML>"""


def comets_peptide(p):
    """Without the fixed modification."""
    return f"K.{p.written(M='[15.9949]', n='n[42.0106]')}.-"


def percolator(psms, psm_id="/data/{p.run}_{p.scan}_{p.charge}_1"):
    rows = [(psm_id.format(p=p), 2, p.expect, 0.1, comets_peptide(p), "P1", "P2") for p in psms]
    return table("PSMId,score,q-value,posterior_error_prob,peptide,proteinIds", rows)


def percolator_xml(psms):
    rows = "".join(
        f"""<psm p:psm_id="{p.title}_1" p:decoy="false"><svm_score>2</svm_score>
        <q_value>{p.expect}</q_value><pep>0.1</pep><peptide_seq seq="{comets_peptide(p)[2:-2]}"/>
        <protein_id>P1</protein_id><protein_id>P2</protein_id></psm>"""
        for p in psms
    )
    return f'<percolator_output xmlns="out" xmlns:p="out"><psms>{rows}</psms></percolator_output>'


def crux(psms):
    def row(p):
        return p.run, p.scan, p.charge, p.mz, 2, p.expect, p.written(M="[15.99]", n="[42.01]-")

    header = "file,scan,charge,spectrum precursor m/z,percolator score,percolator q-value,sequence"
    return table(f"{header},protein id", [(*row(p), "P1(12),P2(7)") for p in psms])


def mokapot(psms, added=PROTON):
    def row(p):
        masses = p.observed + added, p.mass + added
        return f"{p.run}_{p.scan}_{p.charge}_1", True, p.scan, *masses, comets_peptide(p)

    header = "SpecId,Label,ScanNr,ExpMass,CalcMass,Peptide,mokapot score,mokapot q-value,Proteins"
    return table(header, [(*row(p), 2, p.expect, '"P1\tP2"') for p in psms])


WRITERS = [pepxml, mzidentml, mascot_dat, mascot_csv, comet, msfragger, fragpipe, sage, maxquant]
WRITERS += [metamorpheus, ms2rescore, xtandem, idxml]
RESCORED = [percolator, percolator_xml, crux, mokapot]  # without times
