<?xml version='1.0' encoding='UTF-8'?>
<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" xmlns:sbml="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2">
  <model substanceUnits="dimensionless" timeUnits="dimensionless" extentUnits="dimensionless" id="Defined_model">
    <annotation>
      <infected xmlns="https://kermack.invalid/sbml" species="I" />
    </annotation>
    <listOfCompartments>
      <compartment id="population" constant="true" size="1" spatialDimensions="3" units="dimensionless" />
    </listOfCompartments>
    <listOfSpecies>
      <species id="I" name="I" compartment="population" initialAmount="80.0" hasOnlySubstanceUnits="true" boundaryCondition="false" constant="false" />
      <species id="R" name="R" compartment="population" initialAmount="0.0" hasOnlySubstanceUnits="true" boundaryCondition="false" constant="false" />
      <species id="cured" name="cured" compartment="population" initialAmount="0.0" hasOnlySubstanceUnits="true" boundaryCondition="false" constant="false" />
      <species id="W" name="W" compartment="population" initialAmount="3.0" hasOnlySubstanceUnits="true" boundaryCondition="false" constant="false" />
      <species id="fast" name="fast" compartment="population" initialAmount="0.0" hasOnlySubstanceUnits="true" boundaryCondition="false" constant="false" />
      <species id="since" name="since" compartment="population" initialAmount="0.0" hasOnlySubstanceUnits="true" boundaryCondition="false" constant="false" />
    </listOfSpecies>
    <listOfParameters>
      <parameter id="gamma" name="gamma" units="dimensionless" constant="true" value="0.5" />
      <parameter id="first" name="first" units="dimensionless" constant="true" value="80.0" />
      <parameter id="rate" name="rate" units="dimensionless" constant="false" />
    </listOfParameters>
    <listOfInitialAssignments>
      <initialAssignment symbol="I">
        <math xmlns="http://www.w3.org/1998/Math/MathML">
          <ci>first</ci>
        </math>
      </initialAssignment>
    </listOfInitialAssignments>
    <listOfRules>
      <assignmentRule variable="rate">
        <math xmlns="http://www.w3.org/1998/Math/MathML">
          <piecewise>
            <piece>
              <apply>
                <times />
                <cn sbml:units="dimensionless">2</cn>
                <ci>gamma</ci>
              </apply>
              <apply>
                <and />
                <apply>
                  <lt />
                  <cn sbml:units="dimensionless">0</cn>
                  <ci>fast</ci>
                </apply>
                <apply>
                  <not />
                  <apply>
                    <lt />
                    <csymbol encoding="text" definitionURL="http://www.sbml.org/sbml/symbols/time">t</csymbol>
            <cn sbml:units="dimensionless">0</cn>
                  </apply>
                </apply>
              </apply>
            </piece>
            <otherwise>
              <ci>gamma</ci>
            </otherwise>
          </piecewise>
        </math>
      </assignmentRule>
    </listOfRules>
    <listOfReactions>
      <reaction id="I_to_R_cured" reversible="false">
        <listOfReactants>
          <speciesReference species="I" stoichiometry="1.0" constant="true" />
        </listOfReactants>
        <listOfProducts>
          <speciesReference species="R" stoichiometry="2.0" constant="true" />
          <speciesReference species="cured" stoichiometry="1.0" constant="true" />
        </listOfProducts>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times />
              <ci>rate</ci>
              <ci>I</ci>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
      <reaction id="W_to_outside" reversible="false">
        <listOfReactants>
          <speciesReference species="W" stoichiometry="1.0" constant="true" />
        </listOfReactants>
        <kineticLaw>
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <times />
              <apply>
                <minus />
                <cn sbml:units="dimensionless">5</cn>
                      <apply>
                  <times />
                  <cn sbml:units="dimensionless">4</cn>
                    <apply>
                    <floor />
                    <apply>
                      <divide />
                      <cn sbml:units="dimensionless">5</cn>
                      <cn sbml:units="dimensionless">4</cn>
                    </apply>
                  </apply>
                </apply>
              </apply>
              <apply>
                <ceiling />
                <cn sbml:units="dimensionless">0.5</cn>
              </apply>
            </apply>
          </math>
        </kineticLaw>
      </reaction>
    </listOfReactions>
    <listOfEvents>
      <event id="when" useValuesFromTriggerTime="false">
        <trigger initialValue="false" persistent="true">
          <math xmlns="http://www.w3.org/1998/Math/MathML">
            <apply>
              <or />
              <apply>
                <leq />
                <ci>I</ci>
                <apply>
                  <divide />
                  <ci>first</ci>
                  <cn sbml:units="dimensionless">2</cn>
                </apply>
              </apply>
              <apply>
                <leq />
                <cn sbml:units="dimensionless">99</cn>
                <csymbol encoding="text" definitionURL="http://www.sbml.org/sbml/symbols/time">t</csymbol>
            </apply>
            </apply>
          </math>
        </trigger>
        <listOfEventAssignments>
          <eventAssignment variable="fast">
            <math xmlns="http://www.w3.org/1998/Math/MathML">
              <cn sbml:units="dimensionless">1</cn>
            </math>
          </eventAssignment>
          <eventAssignment variable="since">
            <math xmlns="http://www.w3.org/1998/Math/MathML">
              <csymbol encoding="text" definitionURL="http://www.sbml.org/sbml/symbols/time">t</csymbol>
            </math>
          </eventAssignment>
        </listOfEventAssignments>
      </event>
    </listOfEvents>
  </model>
</sbml>
